/* The formats of labs, planners and mesh networks. */
#include <criterion/criterion.h>

#include "tests/unit/topology/support.h"

Test(containerlab, brief_and_extended_links_and_bridges)
{
	static const char text[] =
		"name: pod\ntopology:\n  defaults: {kind: ceos}\n  groups: {lans: {kind: bridge}}\n"
		"  nodes:\n    p:\n    q: {kind: linux}\n    r: {}\n"
		"    br1: {group: lans}\n    br2: &ovs {kind: ovs-bridge}\n    br3: {<<: *ovs}\n"
		"  links:\n    - endpoints: [\"p:et-0/0/0:1\", q:eth1]\n      vars: {speed: 25G}\n"
		"    - type: veth\n      mtu: 9500\n      endpoints:\n"
		"        - {node: q, interface: eth2, vars: {cost: 5}}\n        - {node: p, interface: eth2, vars: {cost: 7}}\n"
		"    - endpoints: [p:eth3, br1:a]\n    - endpoints: [br2:a, r:eth1]\n    - endpoints: [br1:b, br2:b]\n"
		"    - endpoints: [r:eth2, br1:c]\n    - endpoints: [r:eth3, host:r3]\n"
		"    - {type: dummy, endpoint: {node: r, interface: eth4}}\n";

	expect_network(
		"t", text,
		"links:\n- {from: p, to: q, ports: ['et-0/0/0:1', eth1], bandwidth: 25G}\n"
		"- {from: q, to: p, ports: [eth2, eth2], cost: [5, 7], mtu: 9216}\n"
		"segments: [{name: br1, routers: [{router: p, port: eth3}, {router: r, port: eth1}]}]");
	expect_note(text, "do not join two nodes of the lab are left out (2");
	expect_note(text, "2 of 3 links have no capacity");
	expect_note(text, "further links to one segment");
	expect_note(text, "without routers are left out (1, such as 'br3')");
	expect_refusal("t", "topology:\n  nodes: {p: {}}\n  links:\n  - endpoints: [p:e1, x:e1]\n",
	               "t:4: a link names 'x'");
	expect_refusal("t", "topology:\n  nodes: {p: {}}\n  links: [{endpoints: [p:e1]}]\n",
	               "two endpoints");
}

Test(dot, cabling_plans)
{
	expect_network(
		"t",
		"/* plan */\ngraph \"dc 1\" {\n \"p\" [function=\"leaf\", label=\"Leaf\"]\n"
		" \"q\":\"swp2\" -- \"p\":\"swp1\" [bandwidth=\"40G\"]\n p:swp3:ne -- q:swp4 // spare\n"
		" p:swp1 -- q:swp2\n p:s -- r:n\n}\n",
		"routers: [p, q, r]\nlinks:\n- {from: q, to: p, ports: [swp2, swp1], bandwidth: 40G}\n"
		"- {from: p, to: q, ports: [swp3, swp4]}\n- [p, r]");
}

Test(dot, drawings)
{
	static const char text[] =
		"strict graph {\n edge [label=\"10G\"]; n1 [label=\"Ulm\\n10.0.0.1\"]\n"
		" subgraph cluster { n1 -- {b c} [weight=9] }\n b -- c [style=invis] }";

	expect_network("t", text, "links: [[Ulm, b, 10G], [Ulm, c, 10G]]");
	expect_note(text, "weights are for the drawing");
	expect_network("t", "digraph { node [label=router]; a -> b [cost=1]; b -> a [cost=2] }",
	               "links: [{from: a, to: b, cost: [1, 2]}]");
}

Test(dot, a_mistake_leaves_nothing_behind_for_the_next_file)
{
	static const char *const cases[][2] = {
		{"graph {\n a -- \n }", "line 3"},
		{"graph { a -- \"b }", "not valid DOT"},
		{"graph { a -- b /* }", "not valid DOT"},
		{"graph { a [label=<x }", "not valid DOT"},
		{"graph { a -- b [label=10G] }", "put it in quotes"},
		{"graph { a } graph { b }", "found 2"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		expect_refusal("t", cases[i][0], cases[i][1]);
		expect_network("t", "graph { a -- b }", "links: [[a, b]]");
	}
}

Test(dot, links_between_groups_are_bounded)
{
	g_autoptr(GString) text = g_string_new("graph { {");

	for (int i = 0; i < 40000; i++)
		g_string_append_printf(text, i == 20000 ? "} -- { n%d" : " n%d", i);
	expect_refusal("t", g_string_append(text, "} }")->str, "limit of 2000");
}

static const char sndlib_native[] =
	"?SNDlib native format; type: network; version: 1.0\n# a comment (\n"
	"META (\n origin = us :)\n unit = GBITPERSEC\n)\nNODES (\n p ( 1.5 2 )\n q (3 4) () ()\n r\n)\n"
	"LINKS (\n L1 ( p q ) 10.0 0 0 0 ( 100 7 )\n L2 ( q r ) 0 0 3 0 ( 40 9 2.5 1 )\n)\n"
	"DEMANDS (\n D1 ( p r ) 1 0.5 UNLIMITED\n D2 ( r p ) 2 3 4\n)\n"
	"ADMISSIBLE_PATHS (\n D1 (\n P_0 ( L1 L2 )\n )\n)\n";
static const char sndlib_xml[] =
	"<?xml version='1.0' encoding='ISO-8859-1'?>\n<network xmlns='http://sndlib.zib.de/network'>"
	"<meta><unit>GBITPERSEC</unit></meta><networkStructure><nodes><node id='p'/><node id='q'/><node id='r'/></nodes>"
	"<links><link id='L1'><source> p </source><target>q</target><preInstalledModule><capacity>10</capacity></preInstalledModule></link>"
	"<link id='L2'><source>q</source><target>r</target><routingCost>3</routingCost><additionalModules>"
	"<addModule><capacity>40</capacity></addModule><addModule><capacity>2.5</capacity></addModule>"
	"</additionalModules></link></links></networkStructure><demands>"
	"<demand id='D1'><source>p</source><target>r</target><demandValue>0.5</demandValue></demand>"
	"<demand id='D2'><source>r</source><target>p</target><routingUnit>2</routingUnit><demandValue>3</demandValue></demand>"
	"</demands></network>";

Test(sndlib, both_forms_with_their_demands)
{
	for (int xml = 0; xml < 2; xml++) {
		const char *text = xml ? sndlib_xml : sndlib_native;

		expect_network(
			"t", text,
			"links:\n- {from: p, to: q, name: L1, bandwidth: 10G}\n"
			"- {from: q, to: r, name: L2, bandwidth: 2.5G}\ndemands: [[p, r, 500M], [r, p, 6G]]");
		expect_note(text, "smallest module (1)");
		expect_note(text, "routing costs are prices");
		expect_demands("links: [[r, p]]", text, "1>0=5e+08 0>1=6e+09");
	}
}

Test(sndlib, mistakes)
{
	static const char matrix[] =
		"NODES (\np\nq\n)\nLINKS (\n)\nDEMANDS (\nD ( p q ) 1 5 UNLIMITED\n)\n";

	expect_refusal("t", matrix, "these are demands");
	expect_demands_noted("p,q,100", matrix, "0>1=5e+06",
	                     "rates without a unit are read as Mbit/s");
	expect_refusal("t", "NODES (\np\nq\n)\nLINKS (\nL ( p q ) 1 0\n)\n", "t:6: expected ID");
	expect_refusal("t", "NODES (\np\nq\n", "ends before the ')' of NODES");
}

Test(netjson, links_are_directions)
{
	expect_network(
		"t",
		"{\"type\": \"NetworkCollection\", \"collection\": [{\"type\": \"NetworkGraph\", \"nodes\": ["
		"{\"id\": \"10.0.0.1\", \"local_addresses\": [\"10.1.0.1\"], \"properties\": {\"hostname\": \"p\"}},"
		"{\"id\": \"10.0.0.2\", \"label\": \"q\", \"properties\": {\"hostname\": \"x\"}}], \"links\": ["
		"{\"source\": \"10.1.0.1\", \"target\": \"10.0.0.2\", \"cost\": 1.5, \"properties\": {\"speed\": \"54M\", \"metric\": 9}},"
		"{\"source\": \"10.0.0.2\", \"target\": \"10.0.0.1\", \"cost\": 3, \"properties\": {\"speed\": \"6M\"}}]}]}",
		"links: [{from: p, to: q, cost: [15, 30], bandwidth: [54M, 6M]}]");
}

Test(pyntm, circuits_pair_the_interfaces)
{
	static const char text[] =
		"INTERFACES_TABLE\nnode_object_name\tremote_node_object_name\tname\tcost\tcapacity\tcircuit_id\n"
		"p\tq\tp1\t1\t100\tx\np\tq\tp2\t2\t400\ty\nq\tp\tq2\t3\t400\ty\nq\tp\tq1\t4\t100\tx\n\n"
		"NODES_TABLE\nname\tlon\tlat\nq\t5\t6\nspare\t0\t0\n\n"
		"DEMANDS_TABLE\nsource\tdest\ttraffic\tname\nq\tp\t30\tvoice\n\n"
		"RSVP_LSP_TABLE\nsource\tdest\tname\np\tq\tlsp\t10\n";

	expect_network(
		"t", text,
		"routers: [p, q, spare]\nlinks:\n"
		"- {from: p, to: q, name: x, ports: [p1, q1], cost: [1, 4], bandwidth: 100M}\n"
		"- {from: p, to: q, name: 'y', ports: [p2, q2], cost: [2, 3], bandwidth: 400M}\ndemands: [[q, p, 30M]]");
	expect_note(text, "LSPs are left out");
	expect_refusal(
		"t",
		"INTERFACES_TABLE\nnode_object_name,remote_node_object_name,name,cost,capacity\np,q,p1,100\n",
		"t:3: expected at least 5 values");
}

Test(rocketfuel, weights_and_latencies)
{
	static const char text[] =
		"Ulm,+Germany1 New+York,+NY2 2.5\nNew+York,+NY2 Ulm,+Germany1 4\n";

	expect_network("weights.intra", text,
	               "links: [{from: 'Ulm,+Germany1', to: 'New+York,+NY2', cost: [25, 40]}]");
	expect_network("latencies.intra", text,
	               "links: [{from: 'Ulm,+Germany1', to: 'New+York,+NY2', delay: 4ms}]");
	expect_note(text, "third column is read as the IGP cost");
}
