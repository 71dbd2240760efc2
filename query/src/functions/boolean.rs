//! Functions on booleans. The compiler turns direct calls of them into operators.

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("true() as xs:boolean", |_| Ok(true.into())),
    Builtin::new("false() as xs:boolean", |_| Ok(false.into())),
    Builtin::new("boolean(item()*) as xs:boolean", |call| Ok(call.arg(0).effective_boolean()?.into())),
    Builtin::new("not(item()*) as xs:boolean", |call| Ok((!call.arg(0).effective_boolean()?).into())),
];
