//! Gives a new file the owner, permissions and extended attributes of the one that it replaces.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use xattr::FileExt;

use super::acl;
use crate::base::path_error::explaining;

pub(super) const PRIVATE: u32 = 0o600;
const SET_USER: u32 = 0o4000;
const SET_GROUP: u32 = 0o2000;

/// These vouch for the old content, and would not outlast a write to it either.
const OF_THE_CONTENT: [&str; 3] = ["security.capability", "security.ima", "security.evm"];

type Attributes = BTreeMap<OsString, Vec<u8>>;

/// At no moment does `new` allow anyone else more than the old file does.
pub(super) fn copy(path: &Path, old: &Metadata, new: &File) -> io::Result<()> {
    let mut attributes = attributes_of(path)?;
    set_mode(new, PRIVATE)?;
    // Only a privileged process may give a file away; any other may still keep the group.
    let _ = fchown(new, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(new, None, Some(old.gid())));

    let (owners, mut mode) = (new.metadata()?, old.mode() & 0o7777);
    let mut acl = attributes.remove_entry(OsStr::new(acl::ATTRIBUTE));
    if owners.uid() != old.uid() {
        mode &= !SET_USER;
    }
    if owners.gid() != old.gid() {
        mode = match &mut acl {
            // The group's bits are the ACL's mask.
            Some((_, acl)) => mode & !0o007 | acl::narrow(acl),
            None => mode & !0o077 | ((mode & (mode >> 3) & 0o7) * 0o011),
        } & !SET_GROUP;
    }

    // Such as the ACL that it inherited from its folder. A label is the system's to give.
    for name in names(new.list_xattr())? {
        if !attributes.contains_key(&name) && !name.as_encoded_bytes().starts_with(b"security.") {
            keeping(&name, new.remove_xattr(&name))?;
        }
    }
    // The ACL comes last, as it may take away the right to set the others.
    for (name, value) in attributes.into_iter().chain(acl) {
        if new.get_xattr(&name).ok().flatten().as_ref() != Some(&value) {
            keeping(&name, new.set_xattr(&name, &value))?;
        }
    }
    set_mode(new, mode)
}

/// A file system with one mode for all its files may refuse to set any.
fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    match file.set_permissions(Permissions::from_mode(mode)) {
        Err(_) if mode == PRIVATE || file.metadata()?.mode() & 0o7777 == mode => Ok(()),
        set => set.map_err(|error| explaining("cannot keep its permissions", error)),
    }
}

fn attributes_of(path: &Path) -> io::Result<Attributes> {
    let mut attributes = Attributes::new();
    for name in names(xattr::list(path))? {
        if !OF_THE_CONTENT.iter().any(|skipped| name == *skipped) {
            let value = keeping(&name, xattr::get(path, &name))?;
            attributes.extend(value.map(|value| (name, value)));
        }
    }
    Ok(attributes)
}

fn names(listed: io::Result<xattr::XAttrs>) -> io::Result<Vec<OsString>> {
    let is_unsupported = |error: &io::Error| {
        error.kind() == ErrorKind::Unsupported
            || error.raw_os_error() == Some(rustix::io::Errno::NOTSUP.raw_os_error())
    };
    match listed {
        Ok(names) => Ok(names.collect()),
        Err(error) if !xattr::SUPPORTED_PLATFORM || is_unsupported(&error) => Ok(Vec::new()),
        Err(error) => Err(explaining("cannot list its extended attributes", error)),
    }
}

/// On Linux an attribute may be what limits access. Elsewhere the system keeps some for itself.
fn keeping<T: Default>(name: &OsStr, outcome: io::Result<T>) -> io::Result<T> {
    if cfg!(not(target_os = "linux")) {
        return Ok(outcome.unwrap_or_default());
    }
    outcome
        .map_err(|error| explaining(format!("cannot keep its extended attribute {name:?}"), error))
}
