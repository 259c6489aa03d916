// A plain Verilog testbench around norvip's flash: it programs a byte and reads two back.
// With +hasty it leaves S high for too short a time between instructions.
`timescale 1ns / 1ps

module testbench;
  reg cs_n, sck, mosi;
  wire miso;
  reg [7:0] received;

  /* verilator lint_off PINCONNECTEMPTY */
  norvip_spi_flash #(
      .PART("M45PE20-75"),
      .BUSY_SCALE(0.01)
  ) flash (
      .S(cs_n), .C(sck), .D(mosi), .Q(miso), .W(), .RESET()
  );
  /* verilator lint_on PINCONNECTEMPTY */

  // One byte each way, at 25 MHz.
  task exchange(input [7:0] sent);
    integer n;
    begin
      cs_n = 0;
      for (n = 7; n >= 0; n = n - 1) begin
        mosi = sent[n];
        #20 sck = 1;
        received[n] = miso;
        #20 sck = 0;
      end
    end
  endtask

  task header(input [7:0] opcode, input [23:0] address);
    begin
      exchange(opcode);
      exchange(address[23:16]);
      exchange(address[15:8]);
      exchange(address[7:0]);
    end
  endtask

  task deselect;
    begin
      #20 cs_n = 1;
      if ($test$plusargs("hasty")) #40;
      else #120;
    end
  endtask

  initial begin
    {cs_n, sck, mosi} = 3'b100;
    flash.write('h101, 8'h34);

    #100 exchange(8'h06);  // write enable
    deselect;
    header(8'h02, 24'h100);  // page program
    exchange(8'h12);
    deselect;
    exchange(8'h05);  // read status, until the write is over
    exchange(8'h00);
    while (received[0]) exchange(8'h00);
    deselect;

    header(8'h0B, 24'h100);  // fast read
    exchange(8'h00);
    repeat (2) begin
      exchange(8'h00);
      $display("read %h", received);
    end
    deselect;

    $display("backdoor %h, errors %0d", flash.read('h100), flash.violation_count("error"));
    $finish;
  end
endmodule
