// Wraps one pass of samples in a PASS packet of docs/sampler-protocol.md.
//
// Pulse `start` while `busy` is low, then offer SAMPLES samples. Both streams use valid/ready
// handshakes: a transfer happens on a rising clock edge with both high.
`default_nettype none
module pass_framer #(
    parameter BITS = 16,    // 12 or 16
    parameter SAMPLES = 62  // in a pass; even
) (
    input  wire            clk,
    input  wire            reset,
    input  wire            start,
    input  wire [15:0]     frame_number,
    input  wire [15:0]     pass_index,
    input  wire [31:0]     time_us,
    output wire            busy,
    input  wire [BITS-1:0] sample,
    input  wire            sample_valid,
    output wire            sample_ready,
    output wire [7:0]      byte_data,
    output wire            byte_valid,
    input  wire            byte_ready
);
    localparam [15:0] LENGTH = 8 + SAMPLES * BITS / 8;
    localparam [47:0] HEADER = {LENGTH, 8'h90, 8'h01, 8'h5a, 8'ha5};
    localparam [2:0] IDLE = 0, HEAD = 1, STAMP = 2, FIRST = 3, SECOND = 4, PAIR = 5, CHECK = 6;

    function [15:0] header_crc(input [47:0] header);
        integer i;
        begin
            header_crc = 16'hffff;
            for (i = 0; i < 48; i = i + 1)
                header_crc = {header_crc[14:0], 1'b0}
                    ^ (header_crc[15] ^ header[i ^ 7] ? 16'h1021 : 16'h0);
        end
    endfunction

    function [31:0] crc32(input [31:0] crc, input [7:0] data);
        integer i;
        begin
            crc32 = crc;
            for (i = 0; i < 8; i = i + 1)
                crc32 = (crc32 >> 1) ^ (crc32[0] ^ data[i] ? 32'hedb88320 : 32'h0);
        end
    endfunction

    reg [2:0]  state;
    reg [63:0] bytes;  // being sent, lowest first
    reg [3:0]  left;   // how many of them
    reg [63:0] stamp;
    reg [15:0] pairs;  // of samples still to come
    reg [31:0] crc;

    assign busy = state != IDLE;
    assign sample_ready = state == FIRST || state == SECOND;
    assign byte_valid = busy && !sample_ready;
    assign byte_data = bytes[7:0];
    wire [31:0] next_crc = crc32(crc, byte_data);

    always @(posedge clk)
        if (reset) state <= IDLE;
        else if (state == IDLE) begin
            bytes <= {header_crc(HEADER), HEADER};
            left <= 8;
            stamp <= {time_us, pass_index, frame_number};
            pairs <= SAMPLES / 2;
            crc <= 32'hffffffff;
            if (start) state <= HEAD;
        end else if (sample_ready) begin
            if (sample_valid && state == FIRST) begin
                bytes[BITS-1:0] <= sample;
                state <= SECOND;
            end else if (sample_valid) begin
                bytes[2*BITS-1:BITS] <= sample;
                left <= BITS / 4;
                pairs <= pairs - 1;
                state <= PAIR;
            end
        end else if (byte_ready) begin
            bytes <= bytes >> 8;
            left <= left - 1;
            if (state == STAMP || state == PAIR) crc <= next_crc;
            if (left == 1) begin
                if (state == HEAD) {state, left, bytes} <= {STAMP, 4'd8, stamp};
                else if (state == CHECK) state <= IDLE;
                else if (pairs != 0) state <= FIRST;
                else {state, left, bytes} <= {CHECK, 4'd4, 32'h0, ~next_crc};
            end
        end
endmodule
`default_nettype wire
