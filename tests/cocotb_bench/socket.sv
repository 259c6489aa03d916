`timescale 1ns / 1ps

/* verilator lint_off UNUSEDSIGNAL */
/* verilator lint_off UNDRIVEN */
module socket (
    input logic cs_n,
    input logic sck,
    input logic mosi
);
  wire miso;
  bit two_state;
  wire [1:0] seen = {two_state, miso};
endmodule
