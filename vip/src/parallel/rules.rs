//! The parallel timing rules.

crate::rule::declare_rules! { crate::rule::FIRST_PARALLEL;
    T_AVQV: "tAVQV", Error, "From the address to the end of the read", "add a wait state";
}
