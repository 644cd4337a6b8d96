/*
 * The two daemons of each router. They are found by looking into the router's namespace, so one
 * that somebody restarted by hand counts too, and no stale id is ever signalled.
 */
#pragma once

#include "controlplane/tools/lab/lab.h"

extern const char *const daemon_names[];

/* 0 if it is not running. */
pid_t daemon_pid(const struct lab *lab, uint32_t router, enum daemon daemon);
/* Whether both are running, or were just started. */
bool daemons_running(const struct lab *lab, uint32_t router);
/* Starts those of the router's daemons that are not running. */
int daemons_start(struct lab *lab, uint32_t router, struct error *err);
/* With SIGKILL, as a crash would; returns when it is gone. */
int daemon_kill(const struct lab *lab, uint32_t router, enum daemon daemon, struct error *err);
/* Fails, with the end of its log, if a daemon that this process started has exited. */
int daemons_check_started(const struct lab *lab, struct error *err);
/* Waits until other processes can find the daemons that this one started on the router. */
int daemons_wait_visible(const struct lab *lab, uint32_t router, struct error *err);
