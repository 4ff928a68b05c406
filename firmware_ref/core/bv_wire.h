/* Frames on a serial line: a CRC-32 inside, COBS around, and a zero byte at each end. */
#ifndef BV_WIRE_H
#define BV_WIRE_H

#include <stdbool.h>
#include <stdint.h>

#define BV_VERSION_BYTE 0x31
#define BV_ADDRESS_BYTES 4 /* version, kind, node */
#define BV_CRC_BYTES 4
#define BV_MAX_COMMAND_BYTES 29

typedef struct {
    uint8_t bytes[BV_MAX_COMMAND_BYTES + BV_CRC_BYTES];
    uint8_t size;      /* one more than fits, once it has overflowed */
    uint8_t remaining; /* in this COBS block */
    bool in_frame;
} bv_parser;

/* Little-endian fields. Each `put` returns the place after what it wrote. */
uint8_t *bv_put16(uint8_t *at, uint16_t value);
uint8_t *bv_put32(uint8_t *at, uint32_t value);
uint8_t *bv_put_address(uint8_t *at, uint8_t kind, uint16_t node);
uint16_t bv_get16(const uint8_t *at);
uint32_t bv_get32(const uint8_t *at);

uint32_t bv_crc32(const uint8_t *start, const uint8_t *end);

/* Send a frame. There must be room for its CRC at `end`. */
void bv_wire_send(const uint8_t *start, uint8_t *end);

/* Take a byte. If it completes a sound frame in `parser->bytes`, return the size; else 0. */
uint8_t bv_wire_parse(bv_parser *parser, uint8_t byte);

#endif
