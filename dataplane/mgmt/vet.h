/* CHECK_LAYOUT: whether a proposal would work. It may have the keeper try devices for that. */
#pragma once

#include "dataplane/mgmt/state.h"

/* Begins CHECK_LAYOUT. Unless it fails, vetting_continue() has the answer. */
int vetting_start(struct mgmt *mgmt, uint32_t request, struct error *err);

/* The running check, if any, will fail: its proposal is gone. */
void vetting_cancel(struct mgmt *mgmt);

uint32_t vetting_request(const struct vetting *vetting);

/* Ends the running check, if any, without an answer. */
void vetting_stop(struct mgmt *mgmt);

typedef void vetting_visitor(void *context, uint16_t interface, const char *problem);

/* -EINPROGRESS while devices are being tried. On success, visits the interfaces with a problem. */
int vetting_continue(struct mgmt *mgmt, vetting_visitor *visit, void *context, struct error *err);
