// The least that can read a flash, with cocotb_reader's ports: here the flash's share of the
// time is as large as it can be.

`timescale 1ns / 1ps

module cocotb_shifter (
    input  logic        start,
    input  logic [23:0] length,
    output logic        ready,
    output logic [ 7:0] checksum,

    output logic flash_cs_n,
    output logic flash_sck,
    output logic flash_mosi,
    input  logic flash_miso
);
  localparam logic [39:0] Header = {8'h0B, 32'h0};

  logic clk = 1'b0;
  logic [7:0] data;

  initial forever #10 clk = !clk;

  assign ready = flash_cs_n;

  initial
    forever begin
      {flash_cs_n, flash_sck, flash_mosi} = 3'b100;
      wait (start);
      {flash_cs_n, checksum} = '0;
      for (int index = 39; index >= 0; index--) begin
        flash_mosi = Header[index];
        @(posedge clk) flash_sck = 1'b1;
        @(negedge clk) flash_sck = 1'b0;
      end
      repeat (32'(length)) begin
        repeat (8) begin
          @(posedge clk) {flash_sck, data} = {1'b1, data[6:0], flash_miso};
          @(negedge clk) flash_sck = 1'b0;
        end
        checksum += data;
      end
      @(posedge clk);
    end
endmodule
