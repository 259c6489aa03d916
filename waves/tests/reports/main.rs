//! What a session prints, counts and writes.

mod bench;
mod console;
mod files;
mod hints;
mod json;
mod junit;
mod merge;
mod neutral;
mod options;
mod verdict;
mod waivers;
mod waveform;
