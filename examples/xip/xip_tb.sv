// Fetches code through xip_controller as a processor would: runs of words with jumps between them.
// Each word is compared with the flash's contents, while the flash checks the pins.
//
//   +norvip_image=FILE  the firmware, at least 4 KiB
//   +base=HEX           its address; above 16 MiB, addresses have four bytes
//   +dummy=N            dummy clocks after the mode byte (the W25Q128JV needs 4)
//   +continuous         continuous-read mode
//   +qpi, +dtr          QPI and double rate, for a part that has them
`timescale 1ns / 1ps

module xip_tb #(
    parameter bit RECOVER = 1
);
  localparam int Jumps = 21;

  logic clk = 1'b0;
  logic rst_n = 1'b0;
  initial forever #5 clk = !clk;

  logic [ 3:0] dummy_clocks;
  logic continuous, qpi, dtr, four_byte;
  logic [31:0] base;
  logic        valid = 1'b0;
  logic [31:2] address = '0;
  logic        ready;
  logic [31:0] data;

  logic flash_cs_n, flash_sck;
  logic [3:0] flash_io_out, flash_io_oe;
  wire io0 = flash_io_oe[0] ? flash_io_out[0] : 1'bz;
  wire io1 = flash_io_oe[1] ? flash_io_out[1] : 1'bz;
  wire io2 = flash_io_oe[2] ? flash_io_out[2] : 1'bz;
  wire io3 = flash_io_oe[3] ? flash_io_out[3] : 1'bz;
  wire [3:0] flash_io_in = {io3, io2, io1, io0};

  xip_controller #(.RECOVER(RECOVER)) controller (.*);

  norvip_qspi_flash #(
      .PART("W25Q128JV")
  ) flash (
      .S(flash_cs_n),
      .C(flash_sck),
      .DQ0(io0),
      .DQ1(io1),
      .DQ2(io2),
      .DQ3(io3),
      .RESET(1'b1)
  );

  int fetched = 0;
  int wrong = 0;

  task automatic fetch(input logic [31:2] word);
    logic [31:0] expected;
    for (int i = 0; i < 4; i++) expected[8*i+:8] = flash.read({word, 2'(i)});
    address = word;
    valid   = 1'b1;
    do @(negedge clk); while (!ready);
    valid = 1'b0;
    fetched++;
    if (data !== expected) wrong++;
    @(negedge clk);
  endtask

  initial begin
    if (!$value$plusargs("dummy=%d", dummy_clocks)) dummy_clocks = 4;
    continuous = $test$plusargs("continuous") != 0;
    qpi = $test$plusargs("qpi") != 0;
    dtr = $test$plusargs("dtr") != 0;
    if (!$value$plusargs("base=%h", base)) base = 0;
    four_byte = base + 4096 > 1 << 24;

    // The second boot finds the flash as the first one left it.
    repeat (2) begin
      repeat (4) @(negedge clk);
      rst_n = 1'b1;
      for (int jump = 0; jump < Jumps; jump++)
        for (int word = 0; word <= jump % 7; word++)
          fetch(30'(base / 4 + jump * 397 % 1000 + word));
      rst_n = 1'b0;
    end

    repeat (4) @(negedge clk);
    $display("fetched %0d words, %0d wrong", fetched, wrong);
    if (wrong != 0) $fatal(1, "the controller returned wrong data");
    $finish;
  end
endmodule
