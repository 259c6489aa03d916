//! The protocol rules, which the buses share.

super::declare_rules! { 0;
    WEL_NOT_SET: "wel-not-set", Error,
        "A write, program or erase came while the write enable latch was clear",
        "send WREN before each write, program or erase; every cycle clears the latch";
    BUSY: "busy", Error,
        "An instruction came that the running cycle does not accept",
        "poll the status until the flash is ready";
    ASLEEP: "asleep", Error,
        "An instruction came in deep power-down",
        "release the flash from deep power-down (ABh) first";
    IN_RESET: "in-reset", Error,
        "An instruction came while reset was low",
        "release reset and wait for the recovery time first";
    BYTE_BOUNDARY: "byte-boundary", Error,
        "S rose inside a byte of an instruction that writes or changes state",
        "raise S after a whole number of bytes";
    INCOMPLETE: "incomplete", Error,
        "An instruction that writes or changes state lacked address or data bytes",
        "keep S low until the address and at least one data byte are sent";
    EXTRA_BYTES: "extra-bytes", Error,
        "Whole bytes followed the end of an instruction",
        "raise S straight after the last byte of the instruction";
    UNKNOWN_WRITE: "unknown-write", Error,
        "An unknown opcode came while writes were enabled: likely another chip's erase or program",
        "use this part's own opcodes, which `norvip parts PART` lists";
    UNANSWERED_READ: "unanswered-read", Error,
        "The controller clocked data out of an array read that this part does not have, so nothing answered",
        "use a read that `norvip parts PART` lists; if a loader leaves the chip in continuous read, say so with `start`";
    UNKNOWN_LEVEL: "unknown-level", Error,
        "An input that the flash was using was X or Z",
        "reset the register that drives the pin, or enable its driver";
    CYCLE_ABORTED: "cycle-aborted", Error,
        "Reset, power loss or a command destroyed a running cycle and left its cells unpredictable",
        "wait until the flash is ready first";
    DATA_MISMATCH: "data-mismatch", Error,
        "A recorded output differed from what the model knows",
        "check the part, the image and the pin mapping, then the recorded chip or model";
    BAD_SEQUENCE: "bad-sequence", Error,
        "A coded cycle, confirm byte or command was wrong, or came out of its order",
        "follow the datasheet's command sequence exactly";
    VPP_LOW: "vpp-low", Error,
        "A program or erase came without the programming voltage",
        "raise VPP first, and hold it until the cycle ends";
    BUS_CONTENTION: "bus-contention", Error,
        "The controller drove a data line that the flash was driving",
        "release the line before the flash turns on, and wait for it to float before driving again";
    QUAD_NOT_ENABLED: "quad-not-enabled", Error,
        "A quad instruction came while the QE bit was clear",
        "set QE in the status register first, or start with it set through `quad_enable`";
    CONTINUOUS_READ: "continuous-read", Error,
        "The mode bits of a dual or quad read asked for continuous read, which is turned off",
        "send Fxh as the datasheet asks, or turn on `continuous_read` if your chip has it";
    READ_LENGTH: "read-length", Error,
        "An array read did not carry a whole multiple of `read_multiple` bytes",
        "check the controller's count of mode and dummy clocks against the part's";
    T_SHQZ: "tSHQZ", Warning,
        "From the rise of S on, the controller drove a data line that the flash had not let go of yet",
        "turn the controller's outputs back on a clock after chip select rises";
    NOT_MODELLED: "not-modelled", Warning,
        "The chip has this instruction or mode and the model lacks it, so the run is incomplete",
        "the controller is not at fault; if what follows does not depend on it, waive the rule for that opcode";
    UNCONFIRMED_READY: "unconfirmed-ready", Warning,
        "An instruction came before the longest time of the last cycle, and no status read had shown ready",
        "poll the status until it shows ready; a fixed wait this short fails on a slow chip";
    WRITE_PROTECTED: "write-protected", Warning,
        "The target of a write, program or erase was protected, so it was not executed",
        "lift the protection first, or use another address";
    PAGE_WRAP: "page-wrap", Warning,
        "Data passed the end of its page and wrapped to the start",
        "split the data at page boundaries";
    PROGRAM_NOT_ERASED: "program-not-erased", Warning,
        "A programmed byte ended up different from the byte sent",
        "erase first: programming only turns 1 into 0";
    UNKNOWN_OPCODE: "unknown-opcode", Warning,
        "The opcode is not an instruction of this part",
        "use this part's own opcodes, which `norvip parts PART` lists";
    PARTIAL_OPCODE: "partial-opcode", Warning,
        "A frame had between 1 and 7 clocks, or HOLD kept all its clocks from the flash",
        "look for a glitch on S, a clock that runs while S is low, or HOLD left low";
    MODE_BITS: "mode-bits", Warning,
        "The mode bits of a dual or quad read were not Fxh",
        "drive the mode bits high; low ones can also mean that the controller takes them for dummy clocks";
    WEAR_OUT: "wear-out", Warning,
        "A page or block was erased more often than the part is rated for",
        "spread the erases over more of the array";
}
