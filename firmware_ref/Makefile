# For the folder that `bitvar firmware` writes.
#   make                           node.hex, for a bare ATmega328P or an Uno
#   make flash PORT=/dev/ttyACM0   through the Uno's bootloader
#   make arduino                   the Arduino sketch, with Debian's arduino-builder
F_CPU ?= 16000000
PORT ?= /dev/ttyACM0
ARDUINO_HARDWARE ?= /usr/share/arduino-builder /usr/share/arduino/hardware

AVR_FLAGS = -mmcu=atmega328p -DF_CPU=$(F_CPU)UL -std=c99 -Os -mcall-prologues -mrelax -mstrict-X \
	-fno-move-loop-invariants -ffunction-sections -fdata-sections -Wl,--gc-sections \
	-Wall -Wextra -Wpedantic -Werror
SOURCES = atmega328p/main.c $(wildcard core/*.c)

.PHONY: flash arduino clean

node.hex: node.elf
	avr-objcopy -O ihex -R .eeprom $< $@
	avr-size $<

node.elf: $(SOURCES) $(wildcard core/*.h) node_settings.h
	avr-gcc $(AVR_FLAGS) -I. -Icore -o $@ $(SOURCES)

flash: node.hex
	avrdude -p atmega328p -c arduino -P $(PORT) -b 115200 -U flash:w:$<:i

# Debian's Arduino core does not compile without the define.
arduino:
	mkdir -p build
	arduino-builder -compile $(addprefix -hardware ,$(ARDUINO_HARDWARE)) \
		-tools /usr/bin -libraries "$(CURDIR)/libraries" \
		-fqbn arduino:avr:uno -prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__ \
		-build-path "$(CURDIR)/build" libraries/BitVar/examples/BitVarNode/BitVarNode.ino

clean:
	rm -rf build node.elf node.hex
