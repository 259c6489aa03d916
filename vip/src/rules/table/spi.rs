//! The SPI timing rules.

super::declare_rules! { super::FIRST_SPI;
    F_C: "fC", Error, "Clock period, in every frame but READ", "slow the clock";
    F_R: "fR", Error, "Clock period in a READ (03h) frame", "slow the clock for READ, or use FAST_READ (0Bh)";
    T_CH: "tCH", Error, "Clock high time", "slow the clock or even out its duty cycle";
    T_CL: "tCL", Error, "Clock low time", "slow the clock or even out its duty cycle";
    T_SLCH: "tSLCH", Error, "From S falling to the first rising C", "wait longer between lowering chip select and the first clock";
    T_CHSH: "tCHSH", Error, "From the last rising C to S rising", "keep chip select low for longer after the last clock";
    T_CHSL: "tCHSL", Error, "From a rising C while deselected to S falling", "let the clock settle before lowering chip select";
    T_SHCH: "tSHCH", Error, "From S rising to the next rising C", "keep the clock still for longer after raising chip select";
    T_SHSL: "tSHSL", Error, "From S rising to S falling", "keep chip select high for longer between instructions";
    T_DVCH: "tDVCH", Error, "Data setup: from an input bit changing to the rising C that latches it", "change the data on the falling clock edge";
    T_CHDX: "tCHDX", Error, "Data hold: from the rising C that latches a bit to its next change", "change the data on the falling clock edge, not the rising one";
    T_CLQV: "tCLQV", Error, "From C falling to the controller's sample point, less board_delay", "slow the clock, or sample later and say how much later with `sample_delay`";
    T_CLQX: "tCLQX", Error, "From the controller's sample point to the moment the bit goes", "sample earlier: `sample_delay` reaches past the next falling clock or rising chip select";
    T_WHSL: "tWHSL", Error, "From W rising to S falling, for an instruction that W protects against", "raise write protect earlier";
    T_SHWL: "tSHWL", Error, "From S rising after such an instruction to W falling", "keep write protect high for longer after the instruction";
    T_RLRH: "tRLRH", Error, "Reset pulse width", "hold reset low for longer";
    T_SHRH: "tSHRH", Error, "From S rising to RESET rising", "deselect the flash before releasing reset";
    T_RHSL: "tRHSL", Error, "From RESET rising to S falling", "wait longer after releasing reset";
    T_RST: "tRST", Error, "From S rising after a software reset to S falling", "wait longer after the reset instruction";
    T_DP: "tDP", Error, "From S rising after deep power-down to S falling", "wait until the flash is asleep before selecting it again";
    T_RDP: "tRDP", Error, "From S rising after release from deep power-down to S falling", "wait until the flash is awake before selecting it again";
    T_SUS: "tSUS", Error, "From S rising after a resume to S falling for the next suspend", "let the cycle run for longer before suspending it again";
    T_VSL: "tVSL", Error, "From power-up to S falling", "wait longer after power-up";
    T_PUW: "tPUW", Error, "From power-up to S falling for an instruction that writes or enables writing", "wait longer after power-up before the first write";
    T_HLCH: "tHLCH", Error, "From HOLD falling to the next rising C", "lower HOLD earlier in the clock's low time";
    T_CHHL: "tCHHL", Error, "From a rising C to HOLD falling", "lower HOLD later, while the clock is low";
    T_HHCH: "tHHCH", Error, "From HOLD rising to the next rising C", "raise HOLD earlier in the clock's low time";
    T_CHHH: "tCHHH", Error, "From a rising C to HOLD rising", "raise HOLD later, while the clock is low";
}
