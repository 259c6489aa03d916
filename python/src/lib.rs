//! The native module of the norvip Python package.
