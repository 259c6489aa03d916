//! C++, DPI and VPI front ends for norvip.
