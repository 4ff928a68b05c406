#include "bv_wire.h"

#include "bv_port.h"

#define COBS_LONGEST_RUN 254

uint8_t *bv_put16(uint8_t *at, uint16_t value)
{
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
    return at + 2;
}

uint8_t *bv_put32(uint8_t *at, uint32_t value)
{
    return bv_put16(bv_put16(at, (uint16_t)value), (uint16_t)(value >> 16));
}

uint8_t *bv_put_address(uint8_t *at, uint8_t kind, uint16_t node)
{
    at[0] = BV_VERSION_BYTE;
    at[1] = kind;
    return bv_put16(at + 2, node);
}

uint16_t bv_get16(const uint8_t *at)
{
    return (uint16_t)(at[0] | (uint16_t)at[1] << 8);
}

uint32_t bv_get32(const uint8_t *at)
{
    return bv_get16(at) | (uint32_t)bv_get16(at + 2) << 16;
}

uint32_t bv_crc32(const uint8_t *start, const uint8_t *end)
{
    uint32_t crc = UINT32_MAX;
    while (start < end) {
        crc ^= *start++;
        for (uint8_t bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ UINT32_C(0xEDB88320) : crc >> 1;
        bv_port_yield();
    }
    return ~crc;
}

void bv_wire_send(const uint8_t *start, uint8_t *end)
{
    end = bv_put32(end, bv_crc32(start, end));
    bv_port_write(0);
    for (;;) {
        uint8_t run = 0;
        while (run < COBS_LONGEST_RUN && start + run < end && start[run])
            run++;
        bv_port_write((uint8_t)(run + 1));
        for (uint8_t sent = 0; sent < run; sent++)
            bv_port_write(*start++);
        if (start == end)
            break;
        if (run < COBS_LONGEST_RUN)
            start++;
    }
    bv_port_write(0);
}

uint8_t bv_wire_parse(bv_parser *parser, uint8_t byte)
{
    if (!byte) {
        uint8_t size = parser->remaining ? 0 : parser->size;
        parser->size = parser->remaining = 0;
        parser->in_frame = false;
        if (size < BV_ADDRESS_BYTES + BV_CRC_BYTES || size > sizeof parser->bytes)
            return 0;
        size -= BV_CRC_BYTES;
        const uint8_t *end = parser->bytes + size;
        return bv_crc32(parser->bytes, end) == bv_get32(end) ? size : 0;
    }
    if (parser->remaining) {
        parser->remaining--;
    } else {
        /* No command is long enough for a full block, so a zero stands between any two. */
        parser->remaining = (uint8_t)(byte - 1);
        byte = 0;
        if (!parser->in_frame) {
            parser->in_frame = true;
            return 0;
        }
    }
    if (parser->size < sizeof parser->bytes)
        parser->bytes[parser->size] = byte;
    if (parser->size <= sizeof parser->bytes)
        parser->size++;
    return 0;
}
