//! A POSIX ACL as Linux keeps it in an extended attribute: a version, then entries of a tag, its
//! permissions and an id, all little-endian.

pub(super) const ATTRIBUTE: &str = "system.posix_acl_access";

const HEADER_BYTES: usize = 4;
const ENTRY_BYTES: usize = 8;
const TAG: usize = 0;
const PERMISSIONS: usize = 2;

const OWNING_GROUP: u8 = 0x04;
const NAMED_GROUP: u8 = 0x08;
const MASK: u8 = 0x10;
const OTHERS: u8 = 0x20;

/// For a file that gets another group. That group's members were among the others or in any of the
/// groups, and the old group's now are others. Gives what is left to the others.
pub(super) fn narrow(acl: &mut [u8]) -> u32 {
    let entries = acl.get_mut(HEADER_BYTES..).unwrap_or_default();
    let common_to = |tags: &[u8]| {
        let chosen = entries.chunks_exact(ENTRY_BYTES).filter(|entry| tags.contains(&entry[TAG]));
        chosen.fold(0o7, |common, entry| common & entry[PERMISSIONS])
    };
    let group = common_to(&[OWNING_GROUP, NAMED_GROUP, OTHERS]);
    let others = common_to(&[OWNING_GROUP, MASK, OTHERS]);
    for entry in entries.chunks_exact_mut(ENTRY_BYTES) {
        match entry[TAG] {
            OWNING_GROUP => entry[PERMISSIONS] = group,
            OTHERS => entry[PERMISSIONS] = others,
            _ => {}
        }
    }
    others.into()
}
