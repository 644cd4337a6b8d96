/* Renames a Linux interface that is up, keeping its addresses and routes. */
#pragma once

/* Each returns 0 or a negative errno. */
int link_rename(unsigned ifindex, const char *name);

/* What link_rename() falls back on before Linux 6.2, which renames only what is down. */
int link_rename_while_down(unsigned ifindex, const char *name);
