//! Tumbling and sliding windows.

use scrubjay_atomic::Result;

use super::flwor::Next;
use super::{Focus, Frame};
use crate::ir::{Window, WindowCondition};
use crate::runtime::Flow;
use crate::value::Sequence;

impl Frame<'_> {
    pub(super) fn each_window(&self, window: &Window, focus: &Focus, next: Next<'_>) -> Flow {
        let items = self.eval(&window.source, focus)?;
        let find = |condition: &WindowCondition, from: usize| -> Result<Option<usize>> {
            for index in from..items.len() {
                self.guard().tick()?;
                self.bind_boundary(condition, &items, index);
                if self.test(&condition.when, focus)? {
                    return Ok(Some(index));
                }
            }
            Ok(None)
        };
        let mut start = find(&window.start, 0)?;
        while let Some(first) = start {
            let mut following = None;
            let last = match &window.end {
                Some(end) => find(end, first)?.or((!window.only_end).then_some(items.len() - 1)),
                None => {
                    following = find(&window.start, first + 1)?;
                    Some(following.unwrap_or(items.len()) - 1)
                }
            };
            if let Some(last) = last {
                self.bind_boundary(&window.start, &items, first);
                window.end.iter().for_each(|end| self.bind_boundary(end, &items, last));
                self.set(window.slot, items.subsequence(first, last + 1 - first));
                next()?;
            }
            start = match last {
                _ if window.end.is_none() => following,
                _ if window.sliding => find(&window.start, first + 1)?,
                Some(last) => find(&window.start, last + 1)?,
                None => None,
            };
        }
        Ok(())
    }

    fn bind_boundary(&self, condition: &WindowCondition, items: &Sequence, index: usize) {
        let neighbours = [
            (condition.previous, index.checked_sub(1)),
            (condition.current, Some(index)),
            (condition.next, Some(index + 1)),
        ];
        for (slot, index) in neighbours {
            slot.into_iter().for_each(|slot| self.set(slot, index.and_then(|index| items.get(index)).into()));
        }
        condition.position.into_iter().for_each(|slot| self.set(slot, (index + 1).into()));
    }
}
