//! The norvip command.
