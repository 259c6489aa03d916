// Gives sv_fetches its clock, in a simulator with delays.
`timescale 1ns / 1ps

module sv_clocked #(
    parameter BASELINE = 0
);
  reg clk = 0;
  initial forever #5 clk = !clk;

  sv_fetches #(.BASELINE(BASELINE)) fetches (.clk);
endmodule
