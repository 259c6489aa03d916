// Runs one read or write cycle at a time on an asynchronous flash bus.
//
// The address and the strobes change on one clock edge. The three lengths are
// in clock periods, and are inputs as in a processor's memory controller.
`timescale 1ns / 1ps

module parallel_flash_bus (
    input logic clk,
    input logic rst_n,

    input logic [4:0] read_clocks,     // at least tAVQV
    input logic [4:0] write_clocks,    // at least tWLWH and tDVWH
    input logic [4:0] recovery_clocks, // at least tGHQZ and tWHWL; 2 or more

    input  logic        start,
    input  logic        write,
    input  logic [18:0] address,
    input  logic [ 7:0] write_data,
    output logic [ 7:0] read_data,
    output logic        done,

    output logic [18:0] flash_a,
    input  logic [ 7:0] flash_dq_in,
    output logic [ 7:0] flash_dq_out,
    output logic        flash_dq_oe,
    output logic        flash_ce_n,
    output logic        flash_oe_n,
    output logic        flash_we_n
);
  localparam logic [1:0] Idle = 2'd0, Strobe = 2'd1, Hold = 2'd2, Recover = 2'd3;

  logic [1:0] state;
  logic [4:0] left;

  always_ff @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      state <= Idle;
      left <= '0;
      done <= 1'b0;
      read_data <= '0;
      flash_a <= '0;
      flash_dq_out <= '0;
      flash_dq_oe <= 1'b0;
      {flash_ce_n, flash_oe_n, flash_we_n} <= 3'b111;
    end else begin
      done <= 1'b0;
      left <= left - 5'd1;
      case (state)
        Idle:
        if (start) begin
          flash_a <= address;
          flash_dq_out <= write_data;
          flash_dq_oe <= write;
          {flash_ce_n, flash_oe_n, flash_we_n} <= {1'b0, write, !write};
          left <= write ? write_clocks : read_clocks;
          state <= Strobe;
        end
        Strobe:
        if (left == 5'd1) begin
          if (flash_we_n) begin
            read_data <= flash_dq_in;
            {flash_ce_n, flash_oe_n} <= 2'b11;
            done <= 1'b1;
            left <= recovery_clocks;
            state <= Recover;
          end else begin
            flash_we_n <= 1'b1;
            state <= Hold;
          end
        end
        // E, the address and the data outlast W by one period: tWHEH, tWHAX and tWLAX.
        Hold: begin
          flash_ce_n <= 1'b1;
          flash_dq_oe <= 1'b0;
          done <= 1'b1;
          left <= recovery_clocks;
          state <= Recover;
        end
        default: if (left <= 5'd2) state <= Idle;
      endcase
    end
  end
endmodule
