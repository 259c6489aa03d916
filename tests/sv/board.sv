// One of each module, run by the script in +script=FILE. Each rise of `tick` carries out one
// line, `TIME_PS ACTION NUMBER NUMBER TEXT`; its caller brings time up to `next_ps` first.
// The board has no time unit, and +flash=NAME says which instance the pins are wired to.

/* verilator lint_off BLKSEQ */
module board (
    input wire tick,
    output reg [63:0] next_ps
);
  reg [8*16-1:0] chosen, action;
  reg [31:0] first, second;
  string path, text;
  reg [8*200-1:0] word;
  integer script;

  reg S, C, RESET, HOLD, E, G, W, RP, WP, VPP, A9_VID, G_VID, E_VID, RP_VHH;
  reg [18:0] A;
  reg [7:0] data, driven;

  localparam [8*16-1:0] PADDED = "m45pe40-25";
  localparam integer TOP_BIT = 32'h8000_0000;

  // The pins that are left open, left out or tied differ on purpose.
  /* verilator lint_off PINCONNECTEMPTY */
  wire miso;
  norvip_spi_flash #(.PART("M45PE20-75")) spi (
      .S(S || chosen != "spi"), .C, .D(data[0]), .Q(miso), .W, .RESET, .HOLD);
  norvip_spi_flash #(
      .PART(PADDED), .BUSY_SCALE(0.5), .SAMPLE_DELAY("2ns"), .FAULTS("stuck:0x10:0=0"),
      .QUIET(1), .SEED(64'hFEDC_BA98_7654_3211), .IMAGE_BASE(TOP_BIT)
  ) bare (.S(S || chosen != "bare"), .C, .D(data[0]), .Q(miso), .W(), .RESET());

  wire io0 = driven[0] && chosen == "quad" ? data[0] : 1'bz;
  wire io1 = driven[1] && chosen == "quad" ? data[1] : 1'bz;
  wire io2 = driven[2] && chosen == "quad" ? data[2] : 1'bz;
  wire io3 = driven[3] && chosen == "quad" ? data[3] : 1'bz;
  norvip_qspi_flash #(.PART("W25Q128JV")) quad (
      .S(S || chosen != "quad"), .C, .DQ0(io0), .DQ1(io1), .DQ2(io2), .DQ3(io3));

  wire [3:0] bus4;
  for (genvar line = 0; line < 4; line++) begin : pads
    assign bus4[line] = driven[line] && chosen == "vector" ? data[line] : 1'bz;
  end
  norvip_qspi_flash_vector #(.PART("W25Q128JV")) vector (
      .S(S || chosen != "vector"), .C, .DQ(bus4));

  wire [3:0] quad_out, quad_enable;
  norvip_qspi_flash_split #(.PART("W25Q128JV")) quad_split (
      .S(S || chosen != "quad_split"), .C, .DQ_IN(data[3:0]), .DQ_IN_EN(driven[3:0]),
      .DQ_OUT(quad_out), .DQ_OUT_EN(quad_enable), .RESET(1'b1));

  wire [7:0] dq = driven[7] && chosen == "parallel" ? data : 8'bz;
  norvip_parallel_flash #(.PART("M29F040-70"), .PULL_UP(1)) parallel (
      .A, .DQ(dq), .E(E || chosen != "parallel"), .G, .W);

  wire [7:0] parallel_out;
  wire parallel_enable;
  norvip_parallel_flash_split #(.PART("M29F040-70")) parallel_split (
      .A, .DQ_IN(data), .DQ_IN_EN(&driven), .DQ_OUT(parallel_out), .DQ_OUT_EN(parallel_enable),
      .E(E || chosen != "parallel_split"), .G, .W, .RP, .WP, .VPP, .A9_VID, .G_VID, .E_VID,
      .RP_VHH);
  /* verilator lint_on PINCONNECTEMPTY */

  // Q as flip-flops see it on either edge of the clock.
  reg [7:0] at_rise, at_fall;
  always @(posedge C) at_rise <= {at_rise[6:0], miso};
  always @(negedge C) at_fall <= {at_fall[6:0], miso};

  task sample;
    case (chosen)
      "quad": $display("> lines %b", {io3, io2, io1, io0});
      "vector": $display("> lines %b", bus4);
      "quad_split": $display("> lines %b\n> enable %b", quad_out, quad_enable);
      "parallel": $display("> lines %b", dq);
      "parallel_split": $display("> lines %b\n> enable %b", parallel_out, parallel_enable);
      default: $display("> lines %b0", miso);
    endcase
  endtask

  `define CALL(flash) \
    case (action) \
      "read": $display("> read %h", flash.read(first)); \
      "write": flash.write(first, second[7:0]); \
      "load": flash.load(word, first); \
      "dump": flash.dump(text); \
      "set_power": flash.set_power(first[0]); \
      "inject": flash.inject(text); \
      "name_signals": flash.name_signals(text); \
      "hint_count": $display("> hints %0d", flash.hint_count(text)); \
      default: $display("> count %0d", flash.violation_count(text)); \
    endcase

  task act;
    case (action)
      "pins": begin
        {RP_VHH, E_VID, G_VID, A9_VID, VPP, WP, RP, W, G, E, HOLD, RESET, C, S} = first[29:16];
        {driven, data} = first[15:0];
        A = second[18:0];
      end
      "sample": sample;
      "shifted": $display("> shifted %h\n> shifted %h", at_rise, at_fall);
      "finish": $finish;
      "deselect_finish": begin
        S = 1;
        $finish;
      end
      "stop": $stop;
      "hang": begin
        $display("> hanging now");
        while (chosen != "") $fflush;
      end
      "fatal": $fatal(1, "the testbench gives up");
      default:
      case (chosen)
        "spi": `CALL(spi)
        "bare": `CALL(bare)
        "quad": `CALL(quad)
        "vector": `CALL(vector)
        "quad_split": `CALL(quad_split)
        "parallel": `CALL(parallel)
        default: `CALL(parallel_split)
      endcase
    endcase
  endtask

  task read_line;
    if ($fscanf(script, "%d %s %h %h %s", next_ps, action, first, second, word) == 5)
      text = $sformatf("%0s", word);
    else next_ps = '1;
  endtask

  initial begin
    if (!$value$plusargs("flash=%s", chosen) || !$value$plusargs("script=%s", path))
      $fatal(1, "give +flash=NAME and +script=FILE");
    script = $fopen(path, "r");
    read_line;
    while (next_ps == 0) begin
      act;
      read_line;
    end
  end

  always @(posedge tick) begin
    act;
    read_line;
  end

  wire unused = |{first[31:30], second[31:19]};
endmodule
