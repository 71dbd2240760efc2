//! Tests of commits, inputs and durability through the public API.

#[cfg(feature = "archives")]
mod archives;
mod commits;
mod damage;
mod faults;
mod faulty_disk;
mod folders;
mod inputs;
mod processes;
mod real_files;
mod support;
#[cfg(feature = "archives")]
mod zips;
