//! Reports, annotated waveforms and recorded traces for norvip.
