// Takes librtlsdr's place under SoapySDR's real RTL-SDR module: one dongle with an R820T.
// It writes each setting to the file "calls", and plays the file "air.cu8" over and over.

#include <unistd.h>

#include <atomic>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <vector>

static std::atomic<bool> is_cancelled;

static int note(const char* name, long value)
{
    FILE* file = fopen("calls", "a");
    fprintf(file, "%s %ld\n", name, value);
    return fclose(file);
}

#define SETTING(name, type)                                                       \
    static type name;                                                             \
    int rtlsdr_set_##name(void*, type value) { return note(#name, name = value); } \
    type rtlsdr_get_##name(void*) { return name; }

extern "C" {
SETTING(center_freq, uint32_t)
SETTING(sample_rate, uint32_t)
SETTING(freq_correction, int)
SETTING(tuner_gain, int)
SETTING(tuner_gain_mode, int)
SETTING(tuner_bandwidth, uint32_t)
SETTING(agc_mode, int)
SETTING(bias_tee, int)
SETTING(direct_sampling, int)
SETTING(offset_tuning, int)
SETTING(testmode, int)

uint32_t rtlsdr_get_device_count() { return 1; }
const char* rtlsdr_get_device_name(uint32_t) { return "stand-in"; }
int rtlsdr_get_index_by_serial(const char*) { return 0; }
int rtlsdr_get_tuner_type(void*) { return 5; }
int rtlsdr_reset_buffer(void*) { return 0; }
int rtlsdr_close(void*) { return 0; }
int rtlsdr_cancel_async(void*) { return !(is_cancelled = true); }
int rtlsdr_open(void** device, uint32_t) { return !(*device = &is_cancelled); }

int rtlsdr_get_device_usb_strings(uint32_t, char* maker, char* product, char* serial)
{
    for (char* text : { maker, product, serial }) {
        if (text) {
            strcpy(text, "7");
        }
    }
    return 0;
}

int rtlsdr_get_usb_strings(void*, char* maker, char* product, char* serial)
{
    return rtlsdr_get_device_usb_strings(0, maker, product, serial);
}

int rtlsdr_get_tuner_gains(void*, int* gains)
{
    if (gains) {
        gains[0] = 0, gains[1] = 496;
    }
    return 2;
}

int rtlsdr_read_async(
    void*, void (*deliver)(unsigned char*, uint32_t, void*), void* context, uint32_t, uint32_t)
{
    std::vector<unsigned char> air(24000);
    FILE* file = fopen("air.cu8", "rb");
    air.resize(fread(air.data(), 1, air.size(), file));
    for (is_cancelled = false; !is_cancelled; usleep(48000)) {
        deliver(air.data(), air.size(), context);
    }
    return fclose(file);
}
}
