// The careless demo with the flash module, recorded to the file that +trace= names.
// +gap leaves out 13.5 µs to 16 µs. +hang prints a line once data is on the disk, and never ends.

`timescale 1ns / 1ps

module recorded_demo;
  logic clk = 1'b0;
  logic rst_n;
  wire done, unused_passed;
  wire flash_cs_n, flash_sck, flash_mosi, flash_miso, flash_wp_n, flash_reset_n;
  reg [8*64-1:0] trace;

  spi_demo #(.CARELESS(1)) demo (.passed(unused_passed), .*);

  norvip_spi_flash #(
      .PART("M45PE20-75"),
      .BUSY_SCALE(0.001),
      .JSON("live.json")
  ) flash (
      .S(flash_cs_n),
      .C(flash_sck),
      .D(flash_mosi),
      .Q(flash_miso),
      .W(flash_wp_n),
      .RESET(flash_reset_n)
  );

  initial forever #1.75 clk = !clk;

  initial begin
    if ($value$plusargs("trace=%s", trace)) $dumpfile(trace);
    $dumpvars;
    rst_n = 1'b0;
    #8 rst_n = 1'b1;
    wait (done);
    if ($test$plusargs("hang")) begin
      $dumpflush;
      #100 $display("flushed");
      $fflush;
    end else #100 $finish;
  end

  initial
    if ($test$plusargs("gap")) begin
      #13500 $dumpoff;
      #2500 $dumpon;
    end
endmodule
