// A bitvar node. `bitvar firmware` wrote node_settings.h, which says what goes on each pin.
#include <BitVar.h>

#include "node_settings.h"

// What analogRead() gives on this board: 10 bits on an Uno.
const uint8_t ANALOG_BITS = 10;
const uint8_t PINS[] = {NODE_PINS};

void setup()
{
    Serial.begin(NODE_BAUD);
    BitVar::begin(node_settings, Serial, PINS, ANALOG_BITS);
}

void loop()
{
    BitVar::poll();
}
