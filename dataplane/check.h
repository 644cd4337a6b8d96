/* What a machine lacks for a configuration, and the command that mends each lack. */
#pragma once

#include "dataplane/port/device.h"

struct finding {
	bool fatal; /* otherwise it only costs speed, or is easily mended just before the start */
	char *problem;
	char *remedy;
};

struct findings VEC_OF(struct finding);

/*
 * The folders are "/sys" and "/lib/firmware" but in tests. Without PCI devices, nothing about the
 * machine is fatal.
 */
struct findings check_machine(const struct config *config, const struct devices *devices,
                              const char *sysfs, const char *firmware);
void findings_free(struct findings *findings);

/* Fails with the first lack that keeps this one device from opening. */
int check_device(const struct config *config, const struct device *device, const char *sysfs,
                 const char *firmware, struct error *err);
