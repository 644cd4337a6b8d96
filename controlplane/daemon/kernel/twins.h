/* The interfaces' TAP twins as the kernel knows them. They come and go with braid-dp. */
#pragma once

#include "common/config/config.h"

struct twin_device {
	unsigned ifindex; /* 0 if there is none */
	bool up;          /* the operator has not set it down */
	bool carrier;
};

struct twins {
	struct twin_device items[CONFIG_INTERFACES_MAX]; /* by interface number */
};

/* Asks the kernel, through any socket. */
void twins_find(struct twins *twins, const struct config *config, int fd);

/* The same, but each interface keeps the device that it has, whatever that is called now. */
void twins_refresh(struct twins *twins, const struct config *config, int fd);

/* The number of the interface whose twin this is, or -ENODEV. */
int twins_interface(const struct twins *twins, unsigned ifindex);
