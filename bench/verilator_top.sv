// The example controller at its busiest: sck at half the clock, reading without a pause.
// With BASELINE set, the unchecked Verilog flash answers it.

`timescale 1ns / 1ps

module verilator_top #(
    parameter int BASELINE = 0
) (
    // verilator tracing_off
    input  logic       clk,
    input  logic       rst_n,
    output logic       cmd_ready,
    output logic       timed_out,
    output logic       wr_ready,
    output logic       rd_valid,
    output logic [7:0] rd_data,

    // verilator tracing_on
    output logic flash_cs_n,
    output logic flash_sck,
    output logic flash_mosi,
    input  logic flash_miso,
    output logic flash_wp_n,
    output logic flash_reset_n
);
  // verilator tracing_off
  wire q;

  spi_flash_controller controller (
      .cmd_valid(1'b1),
      .cmd_opcode(8'h03),
      .cmd_address(24'h0),
      .cmd_length(24'h1_0000),
      .wr_valid(1'b0),
      .wr_data(8'h0),
      .flash_miso(BASELINE != 0 ? q : flash_miso),
      .*
  );

  if (BASELINE != 0) begin : g_baseline
    baseline_flash flash (
        .S(flash_cs_n),
        .C(flash_sck),
        .D(flash_mosi),
        .Q(q)
    );
  end else begin : g_open
    assign q = 0;
  end
endmodule
