//! `fn:random-number-generator`. Its numbers are not fit for cryptography.

use fastrand::Rng;
use scrubjay_atomic::same_key_hash;

use super::prelude::*;
use crate::eval::native_item;

pub(super) static FUNCTIONS: &[Builtin] =
    &[Builtin::new("random-number-generator(; xs:anyAtomicType?) as map(xs:string, item())", start)
        .with(Effects::RANDOM)];

fn start(call: &Call) -> Result<Sequence> {
    // Without a seed, all calls in one run must still agree, as they do on the time.
    let seed = call.atomic(0).map_or_else(|| call.now().instant(0) as u64, same_key_hash);
    Ok(generator(seed))
}

fn generator(seed: u64) -> Sequence {
    let mut random = Rng::with_seed(seed);
    let (number, next_seed, order_seed) = (random.f64(), random.u64(..), random.u64(..));
    let next = native_item("() as map(xs:string, item())", move |_: &Call| Ok(generator(next_seed)));
    let permute = native_item("(item()*) as item()*", move |call: &Call| {
        call.reserve(call.arg(0).len().saturating_mul(size_of::<Item>()))?;
        let mut items: Vec<Item> = call.arg(0).iter().collect();
        Rng::with_seed(order_seed).shuffle(&mut items);
        Ok(Sequence::from(items))
    });
    let mut map = Map::new();
    map.insert(Atomic::string("number"), number.into());
    map.insert(Atomic::string("next"), next.into());
    map.insert(Atomic::string("permute"), permute.into());
    map.into()
}
