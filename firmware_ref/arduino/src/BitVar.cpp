#include "BitVar.h"

extern "C" {
#include "bv_board.h"
#include "bv_port.h"
}

static bv_board board;
static Stream *stream;
static const uint8_t *linePins;

void BitVar::begin(const bv_config &settings, Stream &line, const uint8_t *pins, uint8_t analogBits)
{
    stream = &line;
    linePins = pins;
    bv_board_boot(&board, &settings, analogBits);
}

void BitVar::poll()
{
    bv_port_yield();
    bv_board_poll(&board);
    int byte = stream->read();
    if (byte >= 0)
        bv_board_receive(&board, static_cast<uint8_t>(byte));
}

void bv_port_yield(void)
{
    if (board.mode != BV_TIMED)
        return;
    volatile uint16_t *readings = bv_board_claim(&board, micros());
    if (!readings)
        return;
    for (uint8_t line = 0; line < board.config->line_count; line++)
        readings[line] = static_cast<uint16_t>(analogRead(linePins[line]));
    bv_board_commit(&board);
}

void bv_port_write(uint8_t byte)
{
    bv_port_yield();
    stream->write(byte);
}

uint32_t bv_port_clock_us(void)
{
    return micros();
}

// Nothing here samples from an interrupt.
void bv_port_lock(void) {}
void bv_port_unlock(void) {}
