// The bitvar node on any Arduino. It uses only micros(), analogRead() and a Stream.
#ifndef BITVAR_H
#define BITVAR_H

#include <Arduino.h>

extern "C" {
#include "bv_config.h"
}

namespace BitVar {

// `pins` lists the node's own analogue pin and then its neighbours', and must outlive the call.
// `analogBits` is how many bits analogRead() gives on this board.
void begin(const bv_config &settings, Stream &line, const uint8_t *pins, uint8_t analogBits);

// Call it all the time. A sample that comes over a quarter of a period late is left out.
void poll();

} // namespace BitVar

#endif
