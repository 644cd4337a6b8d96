#include "controlplane/tools/lab/lab.h"

#include <ftw.h>
#include <glib.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/units.h"
#include "controlplane/tools/lab/files.h"
#include "controlplane/topology/write.h"

#define TOPOLOGY_FILE "topology.yaml"
#define INTERFACE_STEM_MAX 40

const char *const lab_link_state_names[] = {"up", "down", "blackhole", NULL};

PRINTF_LIKE(1) static struct lab_text lab_format(const char *format, ...)
{
	struct lab_text out;
	va_list args;

	va_start(args, format);
	vsnprintf(out.text, sizeof(out.text), format, args);
	va_end(args);
	return out;
}

int lab_init(struct lab *lab, const char *name, struct error *err)
{
	size_t length = strspn(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-_");

	*lab = (struct lab){.name = name};
	if (length == 0 || length > LAB_NAME_MAX || name[length])
		return error_set(err, EINVAL,
		                 "expected a lab name of up to %d letters, digits, '-' and '_', "
		                 "got '%.64s'",
		                 LAB_NAME_MAX, name);
	lab->folder = xasprintf(LAB_ROOT "/%s", name);
	return 0;
}

void lab_free(struct lab *lab)
{
	vec_foreach(port, &lab->ports)
		free(port->interface);
	vec_free(&lab->ports);
	topology_free(&lab->topology);
	free(lab->folder);
}

static bool interface_exists(const struct lab *lab, uint32_t router, const char *name)
{
	vec_foreach(port, &lab->ports)
		if (port->router == router && strcasecmp(port->interface, name) == 0)
			return true;
	return false;
}

/* "to-New-York", then "to-New-York-2": names that are easy to type after `braidctl link`. */
static char *name_interface(const struct lab *lab, const struct topology_link *link, uint32_t end)
{
	const char *peer =
		link->shared ? link->name : lab->topology.routers[link->ends[!end].router].name;
	char *stem = plain_name(peer ?: "segment", INTERFACE_STEM_MAX);
	char *name = xasprintf("to-%s", stem);

	for (unsigned copy = 2; interface_exists(lab, link->ends[end].router, name); copy++) {
		free(name);
		name = xasprintf("to-%s-%u", stem, copy);
	}
	free(stem);
	return name;
}

static int lay_out_ports(struct lab *lab, struct error *err)
{
	uint32_t devices[LAB_ROUTERS_MAX] = {0};

	for (uint32_t i = 0; i < lab->topology.link_count; i++) {
		const struct topology_link *link = &lab->topology.links[i];

		for (uint32_t k = 0; k < link->end_count; k++) {
			uint32_t router = link->ends[k].router;

			if (++devices[router] >= CONFIG_INTERFACES_MAX)
				return error_set(err, E2BIG,
				                 "%s has more links than the limit of %d",
				                 lab->topology.routers[router].name,
				                 CONFIG_INTERFACES_MAX - 1);
			vec_push(&lab->ports, (struct lab_port){
						      .index = lab->ports.count,
						      .link = i,
						      .router = router,
						      .device = devices[router],
						      .interface = name_interface(lab, link, k),
						      .end = &link->ends[k],
					      });
		}
	}
	return 0;
}

int lab_plan(struct lab *lab, const char *path, const struct read_options *read, struct error *err)
{
	int rc = topology_load_with(&lab->topology, path, read, err);

	if (rc < 0)
		return rc;
	if (lab->topology.router_count > LAB_ROUTERS_MAX)
		return error_set(err, E2BIG,
		                 "%s has %u routers; a lab holds %d, and braid-sim many more", path,
		                 lab->topology.router_count, LAB_ROUTERS_MAX);
	return lay_out_ports(lab, err);
}

static int save_topology(const struct lab *lab, struct error *err)
{
	AUTO_FREE char *path = xasprintf("%s/" TOPOLOGY_FILE, lab->folder);
	AUTO_FREE char *yaml = NULL;
	size_t length;
	FILE *out = open_memstream(&yaml, &length);

	if (!out)
		return error_errno(err, "%s", path);
	topology_write_yaml(&lab->topology, out);
	fclose(out);
	return file_replace(path, yaml, 0644, err);
}

int lab_create(const struct lab *lab, struct error *err)
{
	int rc = folder_ensure(LAB_ROOT, err);

	if (rc < 0)
		return rc;
	if (mkdir(lab->folder, 0755) < 0)
		return errno != EEXIST ? error_errno(err, "%s", lab->folder)
		                       : error_set(err, EEXIST,
		                                   "the lab '%s' is up: take it down, or choose "
		                                   "another with --name",
		                                   lab->name);
	for (uint32_t i = 0; rc == 0 && i < lab->topology.router_count; i++)
		rc = folder_ensure(lab_router_folder(lab, i).text, err);
	if (rc == 0)
		rc = save_topology(lab, err);
	if (rc < 0)
		lab_remove_folder(lab, NULL);
	return rc;
}

/* A port that has no such file has never been cut. */
static struct lab_text state_path(const struct lab *lab, const struct lab_port *port)
{
	return lab_format("%s/p%u.state", lab->folder, port->index);
}

static enum link_state load_port_state(const struct lab *lab, const struct lab_port *port)
{
	struct text word;
	int state = LINK_UP;

	if (text_load(state_path(lab, port).text, sizeof(struct lab_text), &word, NULL) == 0)
		state = choice_parse(word.data, lab_link_state_names, NULL);
	text_free(&word);
	return MAX(state, LINK_UP);
}

int lab_save_port_state(const struct lab *lab, const struct lab_port *port, struct error *err)
{
	return file_replace(state_path(lab, port).text, lab_link_state_names[port->state], 0644,
	                    err);
}

int lab_open(struct lab *lab, struct error *err)
{
	AUTO_FREE char *path = xasprintf("%s/" TOPOLOGY_FILE, lab->folder);
	int rc;

	if (access(path, F_OK) < 0 && errno == ENOENT)
		return error_set(err, ENOENT, "the lab '%s' is not up", lab->name);
	rc = lab_plan(lab, path, &(struct read_options){0}, err);
	vec_foreach(port, &lab->ports)
		port->state = load_port_state(lab, port);
	return rc;
}

static int remove_entry(const char *path, UNUSED const struct stat *status, UNUSED int type,
                        UNUSED struct FTW *position)
{
	return remove(path);
}

int lab_remove_folder(const struct lab *lab, struct error *err)
{
	if (nftw(lab->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS | FTW_MOUNT) < 0 &&
	    errno != ENOENT)
		return error_errno(err, "cannot remove %s", lab->folder);
	return 0;
}

int lab_find_router(const struct lab *lab, const char *name, struct error *err)
{
	int router = topology_find_router(&lab->topology, name);
	uint64_t number;

	if (router >= 0)
		return router;
	if (uint_parse(name, 0, lab->topology.router_count - 1, &number, NULL) == 0)
		return (int)number;
	return error_set(err, ENOENT, "the lab has no router '%.64s'; `status` lists them", name);
}

struct lab_port *lab_first_port(const struct lab *lab, uint32_t link)
{
	struct lab_port *port = lab->ports.items;

	while (port->link != link)
		port++;
	return port;
}

uint32_t lab_link_mtu(const struct lab *lab, uint32_t link)
{
	return lab->topology.links[link].mtu ?: interface_defaults.mtu;
}

uint32_t lab_host_mtu(const struct lab *lab, uint32_t router)
{
	uint32_t mtu = interface_defaults.mtu;

	vec_foreach(port, &lab->ports)
		if (port->router == router)
			mtu = MAX(mtu, lab_link_mtu(lab, port->link));
	return mtu;
}

/* The dot, which no lab's name has, keeps one lab's namespaces apart from another's. */
struct lab_text lab_wire_namespace(const struct lab *lab)
{
	return lab_format("braid-%s.wire", lab->name);
}

struct lab_text lab_router_namespace(const struct lab *lab, uint32_t router)
{
	return lab_format("braid-%s.r%u", lab->name, router);
}

struct lab_text lab_host_namespace(const struct lab *lab, uint32_t router)
{
	return lab_format("braid-%s.h%u", lab->name, router);
}

struct lab_text lab_router_folder(const struct lab *lab, uint32_t router)
{
	return lab_format("%s/r%u", lab->folder, router);
}

struct lab_text lab_router_file(const struct lab *lab, uint32_t router, const char *file)
{
	return lab_format("%s/%s", lab_router_folder(lab, router).text, file);
}

struct lab_text lab_socket(const struct lab *lab, uint32_t router)
{
	return lab_router_file(lab, router, "control.sock");
}

struct ip_prefix lab_address(uint32_t router, enum lan_member member, enum ip_family family)
{
	const uint8_t v4[4] = {10, router + 1, 0, member};
	const uint8_t v6[16] = {0x20, 0x01, 0x0d, 0xb8, 0, router + 1, [15] = member};

	if (family == IP_V4)
		return (struct ip_prefix){ip_addr_from_bytes(IP_V4, v4), 24};
	return (struct ip_prefix){ip_addr_from_bytes(IP_V6, v6), 64};
}
