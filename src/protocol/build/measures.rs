//! Working out a length or a count from the fields that follow it.

use super::paths::is_within;
use super::template::Slot;
use crate::protocol::decode::spec::Measure;

/// `None` for a field that measures nothing.
pub fn measure<'a>(slot: &Slot, later: impl Iterator<Item = &'a Slot> + Clone) -> Option<u64> {
    let group = slot.path.rsplit_once('.').map_or("", |(group, _)| group);
    let size = |slot: &Slot| slot.bytes.len() as u64;
    Some(match slot.measure? {
        Measure::Body => later.filter(|slot| !is_within(&slot.path, "header")).map(size).sum(),
        Measure::RestOfGroup => later.take_while(|slot| is_within(&slot.path, group)).map(size).sum(),
        Measure::BytesOf(name) => find(name, group, later).into_iter().map(size).sum(),
        Measure::EntriesOf(name) => {
            let mut entries: Vec<_> =
                find(name, group, later).into_iter().map(|slot| slot.path.split(']').next()).collect();
            entries.dedup();
            entries.len() as u64
        }
    })
}

/// The fields of what `name` means: in `group` if that has it, or else in the nearest group around it.
fn find<'a>(name: &str, group: &str, later: impl Iterator<Item = &'a Slot> + Clone) -> Vec<&'a Slot> {
    if group.is_empty() {
        return later.filter(|slot| is_within(&slot.path, name)).collect();
    }
    let path = format!("{group}.{name}");
    let in_group = later.clone().take_while(|slot| is_within(&slot.path, group));
    let found: Vec<_> = in_group.filter(|slot| is_within(&slot.path, &path)).collect();
    if found.is_empty() { find(name, group.rsplit_once('.').map_or("", |(outer, _)| outer), later) } else { found }
}
