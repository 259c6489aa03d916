//! The hints. `hints/` has the patterns that raise them.

super::declare_rules! { super::FIRST_HINT;
    DUMMY_CLOCKS: "dummy-clocks", Hint,
        "Reads of whole words are each off by the same few clocks",
        "set the controller's mode and dummy clocks to this part's";
    UNDEFINED_BYTES: "undefined-bytes", Hint,
        "The identity was read past the bytes that the part defines",
        "compare only the defined bytes";
    SPI_MODE: "spi-mode", Hint,
        "Unknown opcodes become known ones if latched on the other clock edge",
        "use SPI mode 0 or 3: change data on falling C";
    LOST_CLOCKS: "lost-clocks", Hint,
        "The first frame is a known instruction less its first clocks",
        "send a few clocks with S high before the first frame";
    HOLD_FLOATING: "hold-floating", Hint,
        "HOLD, or DQ3 as HOLD, was connected and undriven in a frame",
        "drive it high, pull it up, or set QE";
    ZERO_WIDTH_PULSE: "zero-width-pulse", Hint,
        "S rose and fell in one time stamp, and the merged frame broke a rule",
        "let time pass between raising and lowering chip select";
    MODE_LEFT_ON: "mode-left-on", Hint,
        "A frame failed in continuous read, QPI or four-byte mode, and would be right outside it",
        "leave the mode first; after a reset of the controller, send the part's recovery frames";
    OTHER_PART: "other-part", Hint,
        "A recorded identity is another part's",
        "check with the part that is really on the board";
    ERASE_UNALIGNED: "erase-unaligned", Hint,
        "An erase address lay inside its block, and known data below it was lost",
        "erase from a block's first address, or save the rest of the block first";
    ADDRESS_WRAPS: "address-wraps", Hint,
        "A program or erase had address bits set above the array",
        "check the flash size that the firmware was built for";
    ONE_TIME_BITS: "one-time-bits", Hint,
        "A write set a bit that can never be cleared",
        "read the register, and change only the bits that you mean";
    BLIND_PROTECT: "blind-protect", Hint,
        "A status write protected cells or locked the status, and that register was never read",
        "read the register first, and check this part's bit positions";
    STATUS_WEAR: "status-wear", Hint,
        "Non-volatile status was written again and again with the value that it had",
        "write it only when it must change, or use the volatile write";
    LEFT_SUSPENDED: "left-suspended", Hint,
        "The run ended with a cycle suspended",
        "resume the cycle, and wait for its end";
    ADDRESS_LENGTH: "address-length", Hint,
        "An erase or program had one byte too many, and its first four bytes are a fitting address",
        "send three address bytes, or enter four-byte mode first";
    GAVE_UP: "gave-up", Hint,
        "The controller stopped polling a cycle before the datasheet's maximum",
        "let the time-out cover the longest time of the cycle";
    ENDLESS_POLL: "endless-poll", Hint,
        "The run ended in a long series of status reads while no cycle ran",
        "test the busy bit alone, not the whole status byte";
    SCALED_WAIT: "scaled-wait", Hint,
        "An instruction followed a cycle that was not polled, and only `busy_scale` let it pass",
        "poll the status, or wait for the unscaled maximum";
    SWAPPED_LINES: "swapped-lines", Hint,
        "A recorded trace makes sense with two data lines exchanged",
        "give the pins with `--pin`";
    GLITCHES: "glitches", Hint,
        "A capture has one-sample spikes on S or C",
        "drop them with `--deglitch`";
}
