#include <criterion/criterion.h>
#include <glob.h>

#include "common/alloc.h"
#include "controlplane/tools/topology/graph.h"
#include "controlplane/tools/topology/load.h"
#include "controlplane/tools/topology/read/speed.h"
#include "controlplane/topology/write.h"
#include "tests/unit/topology/support.h"

/* What each of the samples says. */
static const char triangle[] = "routers: [Köln, A&B, c]\n"
			       "links: [[Köln, A&B, 10G], [A&B, c, 2.5G], [c, Köln, 100M]]";

static const struct sample {
	const char *path, *text;
} samples[] = {
	{"t.gml", "# note\nCreator \"x\" graph [ edge [ source 7 target 3 LinkLabel \"10 Gbps\" ]\n"
                  "node [ id 7 label \"Köln\" graphics [ x 1 y 2 Line [ a 1 ] ] ]\n"
                  "node [ id 3 label \"A&amp;B\" ] node [ id 0 label \"&#99;\" ]\n"
                  "edge [ source 3 target 0 LinkSpeed \"2.5\" LinkSpeedUnits \"G\" ]\n"
                  "edge [ source 0 target 7 LinkSpeedRaw 1.0E8 LinkLabel \"OC-3\" ] ]"},
	{"t.graphml",
         "<?xml version='1.0' encoding='UTF-8'?>\n<graphml>"
         "<key id='d0' for='edge' attr.name='Capacity (Mbit/s)' attr.type='integer'>"
         "<default>100</default></key><key id='d1' for='node' attr.name='label'/>"
         "<graph edgedefault='undirected'><node id='k'><data key='d1'>Köln</data></node>"
         "<node id='A&amp;B'/><node id='c'/>"
         "<edge source='k' target='A&amp;B'><data key='d0'>10000</data></edge>"
         "<edge source='A&amp;B' target='c'><data key='d0'>2.5G</data></edge>"
         "<edge source='c' target='k'/></graph></graphml>"},
	{"t.json",
         "{\"nodes\": [{\"id\": [0, 1], \"name\": \"Köln\"}, {\"id\": \"A&B\"}, {\"id\": \"c\"}],\n"
         "\"edges\": [{\"source\": [0, 1], \"target\": \"A&B\", \"capacity\": 1e10},\n"
         "{\"source\": \"A&B\", \"target\": \"c\", \"bandwidth\": \"2.5 Gb/s\"},\n"
         "{\"source\": \"c\", \"target\": [0, 1], \"bw\": 100000000, \"cost\": null}]}"},
	{"t.graph", "NODES 3\nlabel x y\nKöln 1 2\nA&B 0 0\nc 3 4\n\nEDGES 3\n"
                    "label src dest weight bw delay\n"
                    "e 0 1 auto 10000000 1000\ne 1 2 auto 2500000 1000\ne 2 0 auto 100000 1000\n"},
	{"t.csv", "source,target,bandwidth\nKöln,A&B,10G\nA&B,c,2.5G\nc,Köln,100M\n"},
	{"t.yaml", triangle},
};

Test(formats, are_told_by_content)
{
	for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
		expect_network(samples[i].path, samples[i].text, triangle);
		expect_network("/dev/stdin", samples[i].text, triangle);
	}
}

Test(formats, read_the_same_however_they_are_saved)
{
	static const struct {
		const char *encoding, *mark;
	} ways[] = {{"UTF-8", "\ufeff"}, {"UTF-16LE", "\ufeff"}, {"UTF-16BE", ""}, {"CP1252", ""}};
	struct topology expected = parsed("t.yaml", triangle), got;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(samples) * ARRAY_SIZE(ways); i++) {
		const struct sample *sample = &samples[i / ARRAY_SIZE(ways)];
		g_autoptr(GString) text = g_string_new(ways[i % ARRAY_SIZE(ways)].mark);
		g_autofree char *bytes = NULL;
		size_t size;

		g_string_replace(g_string_append(text, sample->text), "\n", "\r\n", 0);
		bytes = g_convert(text->str, -1, ways[i % ARRAY_SIZE(ways)].encoding, "UTF-8", NULL,
		                  &size, NULL);
		cr_assert_eq(topology_parse(&got, sample->path, bytes, size, &err), 0, "%s",
		             err.text);
		expect_same(&got, &expected);
		topology_free(&got);
	}
	topology_free(&expected);
}

Test(formats, xml_declares_its_code_page)
{
	expect_network("t",
	               "<?xml version='1.0' encoding='ISO-8859-2'?><graphml><graph>"
	               "<node id='\xa3\xf3"
	               "d\xbc'/></graph></graphml>",
	               "routers: [Łódź]");
}

Test(formats, yaml_gives_each_end_its_values)
{
	struct topology t =
		parsed("t.yaml",
	               "defaults: {bandwidth: 2G, delay: 3ms}\n"
	               "links: [{from: b, to: a, cost: [5, auto], role: data, mtu: 9000}]\n"
	               "segments: [{routers: [a, {router: c, bandwidth: 1M}], broadcast-cost: 7}]");

	cr_assert(t.router_count == 3 && t.link_count == 2 && t.warning_count == 0);
	cr_expect_str_eq(t.routers[0].name, "b");
	cr_expect(t.links[0].ends[0].cost == 5 && t.links[0].ends[1].cost == 0);
	cr_expect(t.links[0].ends[1].role == ROLE_DATA &&
	          t.links[0].ends[1].bandwidth == 2000000000);
	cr_expect(t.links[0].mtu == 9000 && t.links[0].delay_us == 3000 && !t.links[0].shared);
	cr_expect(t.links[1].shared && t.links[1].ends[1].router == 2);
	cr_expect(t.links[1].ends[1].bandwidth == 1000000 &&
	          t.links[1].ends[1].broadcast_cost == 7);
	topology_free(&t);
}

Test(formats, yaml_may_stand_in_braces)
{
	expect_network("t", "{links: [[a, b, 1G]]}", "links: [[a, b, 1G]]");
	expect_network("t", "{\"links\": [{\"from\": \"a\", \"to\": \"b\"}]}", "links: [[a, b]]");
}

Test(formats, yaml_warns_of_a_small_bandwidth_without_a_unit)
{
	struct topology doubtful = parsed("t.yaml", "links: [[a, b, [1G, 10000]]]");
	struct topology meant = parsed("t.yaml", "links: [[a, b, 10k], [a, b, 1000000]]");

	cr_expect_eq(doubtful.links[0].ends[1].bandwidth, 10000);
	cr_expect_eq(warnings_with(&doubtful, "10000 is read as bit/s"), 1);
	cr_expect_eq(meant.warning_count, 0);
	topology_free(&doubtful);
	topology_free(&meant);
}

Test(formats, scaled_costs_keep_their_ratios_in_the_graph)
{
	struct topology t = parsed("t", "from,to,cost\na,b,1.333333333333\na,c,2\n");
	struct graph *graph = topology_to_graph(&t);

	cr_expect_float_eq((double)graph->arcs[1].cost / (double)graph->arcs[0].cost, 1.5, 1e-6);
	graph_free(graph);
	topology_free(&t);
}

Test(formats, directions_pair_up_in_order)
{
	expect_network("t",
	               "NODES 2\nlabel x y\na 0 0\nb 0 0\nEDGES 4\nlabel src dest weight bw delay\n"
	               "e0 0 1 1 1000 5\ne1 0 1 2 2000 7\ne2 1 0 3 3000 6\ne3 1 0 4 4000 7\n",
	               "links:\n- {from: a, to: b, cost: [1, 3], bandwidth: [1M, 3M], delay: 6us}\n"
	               "- {from: a, to: b, cost: [2, 4], bandwidth: [2M, 4M], delay: 7us}");
	expect_network("t",
	               "graph [ node [ id 0 ] node [ id 1 ] edge [ source 1 target 0 bw \"1M\" ]"
	               " edge [ source 0 target 1 bw \"2M\" ] directed 1 ]",
	               "routers: [0, 1]\nlinks: [[1, 0, [1M, 2M]]]");
}

Test(formats, brite)
{
	static const char text[] =
		"Topology: ( 2 Nodes, 1 Edges )\nModel (1 - RTWaxman):  2 1000 \0\n\n"
		"Nodes: ( 2 )\n4\t1.0\t2.0\t1\t1\t-1\tRT_NODE\n9\t3\t4\t1\t1\t-1\tRT_NODE\n\n"
		"Edges: (1):\n0\t9\t4\t2.83\t0.25\t512.5\t-1\t-1\tE_RT\tU\n";
	struct topology got,
		expected = parsed(
			"t", "routers: [4, 9]\ndefaults: {delay: 250us}\nlinks: [[9, 4, 512.5M]]");

	cr_assert_eq(topology_parse(&got, "t", text, sizeof(text) - 1, NULL), 0);
	expect_same(&got, &expected);
	cr_expect(got.routers[1].placed && got.routers[1].x == 3 && got.routers[1].y == 4);
	topology_free(&got);
	topology_free(&expected);
}

Test(formats, each_quirk_gets_one_warning)
{
	struct topology t = parsed(
		"t.gml", "graph [ node [ id 0 label \"x\" ] node [ id 1 label \"x\" ]"
			 " node [ id 2 ] edge [ source 0 target 0 ]"
			 " edge [ source 0 target 1 label \"E1\" ] edge [ source 1 target 0 ] ]");

	cr_expect_str_eq(t.routers[1].name, "x#1");
	cr_assert_eq(t.link_count, 2);
	cr_expect_eq(t.links[0].ends[0].bandwidth, TOPOLOGY_DEFAULT_BANDWIDTH);
	cr_expect_eq(warnings_with(&t, "2 of 2 links have no capacity and get the default, 1G"), 1);
	cr_expect_eq(warnings_with(&t, "to itself"), 1);
	cr_expect_eq(warnings_with(&t, "name is taken"), 1);
	cr_expect_eq(warnings_with(&t, "disconnected: it has 2 parts"), 1);
	cr_expect_eq(t.warning_count, 4);
	topology_free(&t);
}

Test(formats, speeds_in_labels)
{
	static const struct {
		const char *label;
		double bits;
	} cases[] = {
		{"OC-192c", 9953.28e6},
		{"POS oc48", 2488.32e6},
		{"STM-4", 622.08e6},
		{"DS-3", 44.736e6},
		{"10 Gbps", 1e10},
		{"2,5 Gbit/s", 2.5e9},
		{"2x10GE", 2e10},
		{"100G x 4", 4e11},
		{"10GigE", 1e10},
		{"GE", 1e9},
		{"Fast Ethernet", 1e8},
		{"1-2.5 Gb/s", 1e9},
		{"<64 kbps", 64e3},
		{"link 7 10G", 1e10},
		{"1Q 2003", 0},
		{"Green", 0},
		{"100m of fibre", 0},
		{"Ge0/1", 0},
		{"100 MB/s", 0},
		{"1,500 Mbps", 0},
		{"T1", 1.544e6},
		{"2xE1", 4.096e6},
		{"leased E3 line", 34.368e6},
		{"to the T1 spine", 0},
		{"row E3", 0},
		{"ds1 uplink, 40G", 4e10},
		{"slot 2 ge-1/0/3", 0},
		{"5G modem", 0},
		{"sw-10G-a", 0},
		{"25GBASE-SR", 25e9},
		{"100G-LR4", 1e11},
		{"1000base-t", 1e9},
		{"2 500 Mbps", 0},
		{"20 km", 0},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		cr_expect_float_eq(speed_find(cases[i].label), cases[i].bits, 0.5, "%s: %g",
		                   cases[i].label, speed_find(cases[i].label));
}

Test(formats, mistakes_are_named_with_their_line)
{
	static const char *const cases[][3] = {
		{"t.gml", "graph [\nnode [ id 0 ]\nedge [ source 0 target 5 ] ]",
	         "t.gml:3: a link names '5'"},
		{"t.gml", "graph [ node [ id 0 ]\nnode [ id 0 ] ]",
	         ":2: two nodes have the id '0'"},
		{"t.gml", "graph [ node [ id 0 ]", "ends before a closing"},
		{"t.gml", "graph [ node [ id 0 ] ] edge [ source 0 target 0 ]",
	         "outside the graph"},
		{"t.gml", "graph [ edge [ source 0 target 1 capacity -5 ] ]", "got '-5'"},
		{"t.gml", "graph [ edge [ source 0 target 1 weight 0 ] ]",
	         "cost: expected a number above 0"},
		{"t.xml", "<graphml>\n<graph></graphml>", ":2: not valid XML"},
		{"t.xml", "<!DOCTYPE g [<!ENTITY a 'b'>]><graphml/>", "declares entities"},
		{"t.json", "{\"nodes\": []}", "expected node-link JSON"},
		{"t.json", "{\n\"nodes\": [", ":2: not valid JSON"},
		{"t", "NODES 2\na 0 0\nEDGES 0\n", "NODES promises 2 rows, but has 1"},
		{"t", "NODES 2\na 0 0\nb 0 0\nEDGES 0\ne 0 1 1 1 1", "more rows than it promises"},
		{"t", "NODES 0\nEDGES 0\nlabel src dest bw weight delay", "expected the columns"},
		{"t", "DEMANDS 0\n", "these are demands"},
		{"t", " \n", "empty"},
		{"t.yaml", "routers: [a]\nlinks: [[a, b]]",
	         ":2: links: 'b' is not among the routers"},
		{"t.yaml", "routers: [a, a]", "listed twice"},
		{"t.yaml", "links: [[a, a]]", "two different routers"},
		{"t.yaml", "links: [[a, b, 10]]", "as in 10M or 10G"},
		{"t.yaml", "links: [{from: a, to: b, speed: 1G}]", "unknown key"},
		{"t.yaml", "segments: [{routers: [a, b, a]}]", "'a' is attached twice"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		expect_refusal(cases[i][0], cases[i][1], cases[i][2]);
}

Test(formats, limits)
{
	g_autoptr(GString) text = g_string_new("routers:\n");
	AUTO_FREE char *long_name = xasprintf("a,%0*d", TOPOLOGY_MAX_NAME_BYTES + 1, 0);

	for (unsigned i = 0; i <= TOPOLOGY_MAX_ROUTERS; i++)
		g_string_append_printf(text, "- %u\n", i);
	expect_refusal("t.yaml", text->str, "more routers than the limit of 50000");
	expect_refusal("t.csv", long_name, "longer than the limit of 255");
}

Test(formats, the_whole_corpus_loads)
{
	AUTO_FREE char *pattern = corpus_path("*/*.{gml,graphml,graph,json}");
	glob_t files;

	cr_assert_eq(glob(pattern, GLOB_BRACE, NULL, &files), 0);
	for (size_t i = 0; i < files.gl_pathc; i++) {
		struct topology topology;
		struct error err;

		cr_assert_eq(topology_load(&topology, files.gl_pathv[i], &err), 0, "%s", err.text);
		cr_expect_gt(topology.link_count, 0);
		cr_expect_leq(warnings_with(&topology, "no capacity"), 1);
		topology_free(&topology);
	}
	globfree(&files);
}

Test(formats, of_several_labels_the_first_names_and_any_gives_the_speed)
{
	static const char drawing[] =
		"<graphml xmlns:y='urn:y'><graph><node id='0'><data key='n'><y:ImageNode><y:NodeLabel/>"
		"<y:NodeLabel>core</y:NodeLabel><y:NodeLabel>MX480</y:NodeLabel></y:ImageNode></data></node><node id='x'/>"
		"<edge source='0' target='x'><data key='e'><y:ArcEdge><y:EdgeLabel>xe-0/0/1</y:EdgeLabel>"
		"<y:EdgeLabel>40G</y:EdgeLabel><y:EdgeLabel>Et7</y:EdgeLabel></y:ArcEdge></data></edge></graph></graphml>";

	expect_network("t", drawing, "links: [[core, x, 40G]]");
	expect_note(drawing, "several labels are named by the first (1, such as 'core')");
	expect_network(
		"t",
		"graph [ node [ id 0 label \"core\" label \"MX\" ] node [ id 1 LabelGraphics [ text \"x\" ] ]"
		" edge [ source 0 target 1 label \"Et7\" LabelGraphics [ text \"40G\" ] ] ]",
		"links: [[core, x, 40G]]");
}

Test(formats, names_and_risks_survive_each_writer)
{
	struct topology topology = parsed(
		"t",
		"links:\n- {from: a, to: b, name: C-1, ports: [e0, ''], risks: [duct, 'x, y'], cost: [2, 3], bandwidth: [1G, 2G]}\n"
		"segments: [{name: lan, risks: DUCT, routers: [a, {router: b, port: e1}]}]");

	cr_expect_eq(topology.risk_count, 2);
	cr_expect_eq(topology.links[1].risks[0], (uint32_t)topology_find_risk(&topology, "Duct"));
	for (int format = 0; format < 3; format++) {
		AUTO_FREE char *text = NULL;
		struct topology again;
		size_t size;
		FILE *out = open_memstream(&text, &size);

		topology_writers[format](&topology, out);
		fclose(out);
		again = parsed("t", text);
		cr_expect_eq(warnings_with(&again, "unit"), 0);
		if (topology_writers[format] != topology_write_dot)
			expect_same(&again, &topology);
		else
			expect_network(
				"t", text,
				"links: [{from: a, to: b, cost: [2, 3], bandwidth: [1G, 2G]}]\n"
				"segments: [{name: lan, routers: [a, b]}]");
		topology_free(&again);
	}
	topology_free(&topology);
}

Test(formats, those_that_are_not_read_are_refused_by_name)
{
	static const char *const cases[][2] = {
		{"PK\3\4....xl/workbook.xml", "an Excel workbook"},
		{"PK\3\4mimetypeapplication/vnd.oasis.opendocument.spreadsheet", "OpenDocument"},
		{"\x1f\x8b\x08", "gzip"},
		{"\xd4\xc3\xb2\xa1\2", "pcap capture"},
		{"\n\r\r\n\x1c\x4d\x3c\x2b\x1a", "pcapng"},
		{"<mxfile host='x'><diagram/></mxfile>", "draw.io"},
		{"<?xml version='1.0'?>\n<!-- x -->\n<gexf version='1.3'/>", "GEXF"},
		{"<!DOCTYPE html>\n<html lang='en'>", "web page"},
		{"{\"project_id\": \"1\", \"topology\": {\"links\": [], \"nodes\": []}}", "GNS3"},
		{"{\"elements\": {\"nodes\": []}}", "Cytoscape"},
		{"{\"type\": \"DeviceConfiguration\"}", "NetJSON"},
		{"module: [ospf]\nnodes: [r1, r2]\nlinks: [r1-r2]\n", "netlab"},
		{"topology:\n  nodes:\n{{- range $i := seq 1 3 }}\n", "template"},
		{"*Vertices 2\n1 \"a\"\n2 \"b\"\n*Edges\n1 2\n", "Pajek"},
		{"p edge 2 1\ne 1 2\n", "DIMACS"},
		{"graph LR\na --> b\n", "Mermaid"},
		{"7 @Ulm,+Germany \t(1) -> <8> \t=r.example r0\n", "Rocketfuel map"},
		{"hostname r1\ninterface eth0\n", "configuration"},
		{"?SNDlib native format; type: model; version: 1.0\n", "SNDlib model"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		expect_refusal("t", cases[i][0], cases[i][1]);
}
