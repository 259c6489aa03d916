// Bare pins, for the front ends that are outside the HDL.
`timescale 1ns / 1ps

/* verilator lint_off UNUSEDSIGNAL */
module replay_pins (
    input wire S, C, RESET, E, G, W,
    input wire [18:0] A,
    input wire [7:0] data, driven, answer
);
endmodule
