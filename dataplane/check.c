#include "dataplane/check.h"

#include "common/channel/rundir.h"
#include "dataplane/eal.h"
#include "dataplane/port/pool.h"
#include "dataplane/sysfs.h"

#include <glib.h>
#include <net/if.h>

#define MAX_NODES RTE_MAX_NUMA_NODES
#define MELLANOX 0x15b3 /* its DPDK drivers work through the kernel's */

struct check {
	const struct config *config;
	const struct devices *devices;
	const char *sysfs;
	struct findings findings;
};

/* Takes over both strings. */
static void report(struct check *check, bool fatal, char *problem, char *remedy)
{
	vec_push(&check->findings, (struct finding){fatal, problem, remedy});
}

static bool cpu_on_node(const struct check *check, unsigned cpu, long node)
{
	return sysfs_exists("%s/devices/system/node/node%ld/cpu%u", check->sysfs, node, cpu);
}

static void check_cpu(struct check *check, unsigned cpu)
{
	AUTO_FREE char *folder = xasprintf("%s/devices/system/cpu/cpu%u", check->sysfs, cpu);

	if (!sysfs_exists("%s", folder))
		report(check, check->devices->any_pci, xasprintf("there is no CPU %u", cpu),
		       xstrdup("choose dataplane.workers from the output of: lscpu -e"));
	else if (!sysfs_number(1, "%s/online", folder))
		report(check, check->devices->any_pci, xasprintf("CPU %u is offline", cpu),
		       xasprintf("chcpu --enable %u", cpu));
}

static void check_group(struct check *check)
{
	const char *name = check->config->router.group;
	gid_t group;

	if (rundir_group(name, &group, NULL) < 0)
		report(check, false, xasprintf("router.group: there is no group '%s'", name),
		       xstrdup("create it with groupadd --system, or choose one from: getent group"));
}

static void check_linux_interface(struct check *check, const struct device *device)
{
	AUTO_FREE char *name = device_argument(device, "iface");

	if (!name)
		report(check, true, xasprintf("%s: it names no Linux interface", device->name),
		       xasprintf("write the device as %s,iface=NAME, without spaces",
		                 device->name));
	else if (!if_nametoindex(name))
		report(check, false,
		       xasprintf("%s: there is no Linux interface '%s' in this network namespace",
		                 device->name, name),
		       xstrdup("create it, or choose iface= from the output of: ip link"));
}

static void check_device_name(struct check *check, const struct device *device)
{
	if (if_nametoindex(device->name))
		report(check, false,
		       xasprintf("%s: that is a Linux interface, not a DPDK device", device->name),
		       xasprintf("write its PCI address, or net_af_packet%td,iface=%s",
		                 device - check->devices->items, device->name));
}

static void check_driver(struct check *check, const struct device *device, const char *folder)
{
	static const char *const without_iommu[] = {"uio_pci_generic", "igb_uio", NULL};
	AUTO_FREE char *driver = sysfs_link_name("%s/driver", folder);

	if (sysfs_number(0, "%s/vendor", folder) == MELLANOX ||
	    (driver && g_strv_contains(without_iommu, driver)))
		return;
	if (!sysfs_exists("%s/iommu_group", folder) &&
	    !sysfs_number(0, "%s/module/vfio/parameters/enable_unsafe_noiommu_mode", check->sysfs))
		report(check, true, xasprintf("%s: no IOMMU covers it", device->name),
		       xstrdup("enable VT-d or AMD-Vi in the firmware, add 'intel_iommu=on iommu=pt' "
		               "to GRUB_CMDLINE_LINUX, then: update-grub && reboot"));
	if (g_strcmp0(driver, "vfio-pci") != 0)
		report(check, true,
		       xasprintf("%s: it is bound to %s, not to vfio-pci", device->name,
		                 driver ? driver : "no driver"),
		       xasprintf("modprobe vfio-pci && dpdk-devbind.py --bind=vfio-pci %s",
		                 device->name));
}

static void check_worker_nodes(struct check *check, const struct device *device, long node)
{
	vec_foreach(cpu, &check->config->dataplane.workers)
		if (!cpu_on_node(check, *cpu, node))
			report(check, false,
			       xasprintf(
				       "%s: it is on NUMA node %ld, but the worker on CPU %u is not",
				       device->name, node, *cpu),
			       xasprintf("choose dataplane.workers from the output of: "
			                 "cat /sys/devices/system/node/node%ld/cpulist",
			                 node));
}

/* Returns the device's NUMA node. */
static int check_pci(struct check *check, const struct device *device)
{
	AUTO_FREE char *folder = xasprintf("%s/bus/pci/devices/%s", check->sysfs, device->name);
	long node = sysfs_number(SYSFS_ANY_NODE, "%s/numa_node", folder);

	if (eal_has_option(&check->config->dataplane, "--no-pci"))
		report(check, true, xasprintf("%s: dataplane.eal has --no-pci", device->name),
		       xstrdup("remove --no-pci from dataplane.eal"));
	if (!sysfs_exists("%s", folder)) {
		report(check, true, xasprintf("%s: there is no such PCI device", device->name),
		       xstrdup("choose one from the output of: dpdk-devbind.py --status-dev net"));
		return SYSFS_ANY_NODE;
	}
	check_driver(check, device, folder);
	if (node < 0 || node >= MAX_NODES)
		return SYSFS_ANY_NODE;
	check_worker_nodes(check, device, node);
	return (int)node;
}

static void check_hugepages(struct check *check, int node)
{
	unsigned needed = pool_megabytes(pool_size(check->config, check->devices));
	unsigned available = sysfs_free_hugepage_mb(check->sysfs, node);
	AUTO_FREE char *where = node < 0 ? xstrdup("") : xasprintf(" on NUMA node %d", node);
	AUTO_FREE char *option = node < 0 ? xstrdup("") : xasprintf(" --node %d", node);

	if (available < needed && !eal_has_option(&check->config->dataplane, "--no-huge"))
		report(check, true,
		       xasprintf("%u MB of hugepages are free%s, and %u MB are needed", available,
		                 where, needed),
		       xasprintf("dpdk-hugepages.py --pagesize 2M%s --setup %uM", option,
		                 rte_align32pow2(2 * needed)));
}

struct findings check_machine(const struct config *config, const struct devices *devices,
                              const char *sysfs)
{
	struct check check = {config, devices, sysfs};
	bool node_seen[1 + MAX_NODES] = {0};

	check_group(&check);
	vec_foreach(cpu, &config->dataplane.workers)
		check_cpu(&check, *cpu);
	for (unsigned i = 0; i < devices->count; i++) {
		const struct device *device = &devices->items[i];

		if (device->kind == DEVICE_AF_PACKET)
			check_linux_interface(&check, device);
		if (device->kind == DEVICE_OTHER)
			check_device_name(&check, device);
		if (device->kind != DEVICE_PCI)
			continue;

		int node = check_pci(&check, device);

		if (!node_seen[1 + node])
			check_hugepages(&check, node);
		node_seen[1 + node] = true;
	}
	return check.findings;
}

void findings_free(struct findings *findings)
{
	vec_foreach(finding, findings) {
		free(finding->problem);
		free(finding->remedy);
	}
	vec_free(findings);
}
