/* Runs an ATmega328P image under simavr, with its UART on a pty and a signal on its ADC pins.
 *
 *   harness IMAGE SPEED [READINGS LINES ORIGIN_S PERIOD_S]
 *
 * SPEED is the clock's rate against real time: 1.005 runs 0.5% fast, and 0 as fast as it can.
 * READINGS is a file of 16-bit readings, LINES to a row. Row k is on the pins for one period
 * around ORIGIN_S + k * PERIOD_S on the monotonic clock, and the rows repeat.
 *
 * It prints the pty's name. On standard input, `r` resets the chip, and `p` prints the cycles spent
 * awake, the conversions made and the deepest stack in bytes. It ends when that input does. */
#define _DEFAULT_SOURCE
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>
#ifdef __APPLE__
#include <util.h>
#else
#include <pty.h>
#endif

#include <avr_adc.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

#define CLOCK_HZ 16000000
#define SLICE_CYCLES 8000
#define SUPPLY_MV 5000
#define FULL_SCALE 1023

static avr_t *avr;
static int line;
static double speed, boot_s, origin_s, period_s;
static uint16_t *readings;
static long rows, lines;
static bool slice_over, uart_full;
static uint8_t input[256], output[256];
static size_t input_size, input_sent, output_size;
static double input_time_s;
static unsigned long long asleep_cycles, conversions;

static void fail(const char *what)
{
    perror(what);
    exit(1);
}

static double real_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* The real moment that the chip has reached. It may lag on a busy machine, but never leads. */
static double chip_s(void)
{
    return boot_s + (double)avr->cycle / (CLOCK_HZ * (speed ? speed : 1));
}

static void on_conversion(avr_irq_t *irq, uint32_t value, void *unused)
{
    (void)irq, (void)value, (void)unused;
    conversions++;
    if (!rows)
        return;
    long row = (lround((chip_s() - origin_s) / period_s) % rows + rows) % rows;
    for (long pin = 0; pin < lines; pin++) {
        uint32_t scaled = readings[row * lines + pin] * (uint32_t)SUPPLY_MV;
        avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + (int)pin),
                      (scaled + FULL_SCALE - 1) / FULL_SCALE);
    }
}

static void on_output(avr_irq_t *irq, uint32_t value, void *unused)
{
    (void)irq, (void)unused;
    if (output_size < sizeof output)
        output[output_size++] = (uint8_t)value;
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *full)
{
    (void)irq;
    if (value)
        uart_full = full != NULL;
}

static avr_cycle_count_t on_slice(avr_t *chip, avr_cycle_count_t when, void *unused)
{
    (void)chip, (void)unused;
    slice_over = true;
    return when + SLICE_CYCLES;
}

static void on_sleep(avr_t *chip, avr_cycle_count_t cycles)
{
    (void)chip;
    asleep_cycles += cycles + 1;
}

static void be_quiet(avr_t *chip, const int level, const char *format, va_list arguments)
{
    (void)chip;
    if (level == LOG_ERROR)
        vfprintf(stderr, format, arguments);
}

static avr_irq_t *uart(int signal)
{
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), signal);
}

static void reset(void)
{
    double now_s = chip_s();
    uint32_t no_flags = 0;
    avr_reset(avr);
    boot_s += now_s - chip_s();
    uart_full = false;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_cycle_timer_register(avr, SLICE_CYCLES, on_slice, NULL);
}

static void load_chip(const char *path)
{
    static elf_firmware_t image;
    avr_global_logger_set(be_quiet);
    if (elf_read_firmware(path, &image) || !(avr = avr_make_mcu_by_name("atmega328p")))
        fail(path);
    avr_init(avr);
    image.frequency = CLOCK_HZ;
    image.vcc = image.avcc = image.aref = SUPPLY_MV;
    avr_load_firmware(avr, &image);
    avr->sleep = on_sleep;
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), on_output, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), on_flow, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), on_flow, &uart_full);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER),
                            on_conversion, NULL);
}

static void load_readings(const char *path)
{
    FILE *file = fopen(path, "rb");
    if (!file || lines < 1 || fseek(file, 0, SEEK_END))
        fail(path);
    rows = ftell(file) / (long)sizeof *readings / lines;
    rewind(file);
    size_t count = (size_t)(rows * lines);
    readings = calloc(count, sizeof *readings);
    if (!readings || fread(readings, sizeof *readings, count, file) != count)
        fail(path);
    fclose(file);
}

static const char *open_line(void)
{
    /* The other end stays open here too, so that programs can come and go. */
    int other_end;
    struct termios raw;
    if (openpty(&line, &other_end, NULL, NULL, NULL) || tcgetattr(other_end, &raw))
        fail("pty");
    cfmakeraw(&raw);
    tcsetattr(other_end, TCSANOW, &raw);
    fcntl(line, F_SETFL, O_NONBLOCK);
    return ttyname(other_end);
}

/* Bytes reach the chip no earlier, in its own time, than they were really sent. */
static void exchange_bytes(void)
{
    /* With nobody reading, the pty fills up and bytes are lost, as on a real line. */
    ssize_t moved = output_size ? write(line, output, output_size) : 0;
    output_size = 0;
    if (input_sent == input_size && (moved = read(line, input, sizeof input)) > 0) {
        input_size = (size_t)moved;
        input_sent = 0;
        input_time_s = speed ? real_s() : 0;
    }
    while (input_sent < input_size && !uart_full && chip_s() >= input_time_s)
        avr_raise_irq(uart(UART_IRQ_INPUT), input[input_sent++]);
}

/* The chip's RAM starts as zeros, so the longest run of them is where the stack never came. */
static int deepest_stack_bytes(void)
{
    int longest = 0, top = 0;
    for (int at = 0x100, run = 0; at <= avr->ramend; at++) {
        run = avr->data[at] ? 0 : run + 1;
        if (run > longest)
            longest = run, top = at;
    }
    return avr->ramend - top;
}

int main(int count, char **arguments)
{
    if (count != 3 && count != 7) {
        fputs("usage: harness IMAGE SPEED [READINGS LINES ORIGIN_S PERIOD_S]\n", stderr);
        return 2;
    }
    speed = atof(arguments[2]);
    if (count == 7) {
        lines = atol(arguments[4]);
        origin_s = atof(arguments[5]);
        period_s = atof(arguments[6]);
        load_readings(arguments[3]);
    }
    /* simavr prints as it loads, so keep standard output for ourselves. */
    FILE *answers = fdopen(dup(STDOUT_FILENO), "w");
    if (!answers || !freopen("/dev/null", "w", stdout))
        fail("stdout");
    setvbuf(answers, NULL, _IOLBF, 0);
    load_chip(arguments[1]);
    boot_s = real_s();
    reset();
    fprintf(answers, "%s\n", open_line());

    for (;;) {
        double early_s = speed ? chip_s() + SLICE_CYCLES / (CLOCK_HZ * speed) - real_s() : 0;
        if (early_s > 0)
            usleep((useconds_t)(1e6 * early_s));
        for (slice_over = false; !slice_over;) {
            int state = avr_run(avr);
            if (state == cpu_Done || state == cpu_Crashed)
                return fputs("the chip has stopped\n", stderr), 1;
        }
        exchange_bytes();
        char order;
        if (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 0) <= 0)
            continue;
        if (read(STDIN_FILENO, &order, 1) != 1)
            return 0;
        if (order == 'r')
            reset();
        if (order == 'p')
            fprintf(answers, "%llu %llu %d\n", avr->cycle - asleep_cycles, conversions,
                    deepest_stack_bytes());
    }
}
