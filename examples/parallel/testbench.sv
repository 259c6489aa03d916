// Identifies, programs, erases, suspends and reads back a parallel flash, at its real speed.
//
//   +norvip_part=M28W431-120 +status_register    the other command set
//   +read_clocks=N +write_clocks=N +recovery_clocks=N    other bus timing
`timescale 1ns / 1ps

module testbench;
  localparam logic [2:0] Read = 3'd0, Identify = 3'd1, Program = 3'd2, Erase = 3'd3;
  localparam logic [2:0] Check = 3'd4, Suspend = 3'd5, Resume = 3'd6;
  localparam logic [18:0] Erased = 19'h20010, Kept = 19'h40020;
  localparam int Timeout = 160_000;  // 2 ms: longer than any byte program

  logic clk = 1'b0, clock_on = 1'b1, rst_n = 1'b0;
  logic coded, start = 1'b0, erasing, failed, done;
  logic [4:0] read_clocks, write_clocks, recovery_clocks;
  logic [2:0] operation = Read;
  logic [18:0] address = '0, bus_address, a;
  logic [7:0] write_data = '0, read_data, bus_write_data, bus_read_data, dq_out;
  logic bus_start, bus_write, bus_done, dq_oe, ce_n, oe_n, we_n;
  logic was_erasing;

  wire [7:0] dq = dq_oe ? dq_out : 8'hzz;

  parallel_flash_controller controller (.*);

  parallel_flash_bus bus (
      .clk, .rst_n, .read_clocks, .write_clocks, .recovery_clocks,
      .start(bus_start), .write(bus_write), .address(bus_address),
      .write_data(bus_write_data), .read_data(bus_read_data), .done(bus_done),
      .flash_a(a), .flash_dq_in(dq), .flash_dq_out(dq_out), .flash_dq_oe(dq_oe),
      .flash_ce_n(ce_n), .flash_oe_n(oe_n), .flash_we_n(we_n)
  );

  norvip_parallel_flash #(.PART("M29F040-70")) flash (
      .A(a), .DQ(dq), .E(ce_n), .G(oe_n), .W(we_n),
      .RP(1'b1), .WP(1'b1), .VPP(1'b1), .A9_VID(1'b0), .G_VID(1'b0), .E_VID(1'b0), .RP_VHH(1'b0)
  );

  // 80 MHz. The clock stops while the host sleeps, so an erase of seconds takes no time to run.
  initial
    forever begin
      wait (clock_on);
      #6.25 clk = !clk;
    end

  task automatic sleep_ms(input int count);
    repeat (16) @(negedge clk);
    clock_on = 1'b0;
    repeat (count) #1_000_000;
    clock_on = 1'b1;
  endtask

  task automatic give_up;
    $finish;
    @(negedge clk);
  endtask

  task automatic run(input logic [2:0] what, input logic [18:0] where, input logic [7:0] data);
    @(negedge clk);
    {start, operation, address, write_data} = {1'b1, what, where, data};
    for (int clocks = 0; !done && clocks < Timeout; clocks++) @(negedge clk);
    if (failed || !done) begin
      $display("FAIL: operation %0d at %05Xh did not succeed", what, where);
      give_up;
    end
    {start, was_erasing} = {1'b0, erasing};
    @(negedge clk);
  endtask

  task automatic check(input logic [2:0] what, input logic [18:0] where, input logic [7:0] data);
    run(what, where, 8'h00);
    if (read_data !== data) begin
      $display("FAIL: read %02Xh at %05Xh, wanted %02Xh", read_data, where, data);
      give_up;
    end
  endtask

  initial begin
    coded = !$test$plusargs("status_register");
    if (!$value$plusargs("read_clocks=%d", read_clocks)) read_clocks = coded ? 5'd6 : 5'd10;
    if (!$value$plusargs("write_clocks=%d", write_clocks)) write_clocks = coded ? 5'd3 : 5'd11;
    if (!$value$plusargs("recovery_clocks=%d", recovery_clocks))
      recovery_clocks = coded ? 5'd2 : 5'd4;
    repeat (4) @(negedge clk);
    rst_n = 1'b1;

    check(Identify, 19'h0, 8'h20);
    check(Identify, 19'h1, coded ? 8'hE2 : 8'hF7);
    run(Program, Erased, 8'h5A);
    run(Program, Kept, 8'hC3);
    check(Read, Erased, 8'h5A);

    run(Erase, Erased, 8'h00);
    sleep_ms(500);
    run(Suspend, Kept, 8'h00);
    check(Read, Kept, 8'hC3);
    run(Resume, Erased, 8'h00);
    was_erasing = 1'b1;
    for (int checks = 0; was_erasing && checks < 310; checks++) begin
      sleep_ms(100);
      run(Check, Erased, 8'h00);
    end
    check(Read, Erased, 8'hFF);
    check(Read, Kept, 8'hC3);

    $display("PASS: identified, programmed, erased, suspended and read back");
    $finish;
  end
endmodule
