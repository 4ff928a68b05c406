/* What the core needs of a board. A port defines these five functions. */
#ifndef BV_PORT_H
#define BV_PORT_H

#include <stdint.h>

/* Send one byte, waiting for room if need be. */
void bv_port_write(uint8_t byte);

/* A free-running clock that wraps at 2^32. The station measures its true rate. */
uint32_t bv_port_clock_us(void);

/* Called often during long work, so that a port without interrupts can sample on time. */
void bv_port_yield(void);

/* Keep the sampling interrupt out while the schedule is read or changed. Never nested. */
void bv_port_lock(void);
void bv_port_unlock(void);

#endif
