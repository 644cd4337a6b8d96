#include "controlplane/tools/topology/read/detect.h"

#define SNIFF_BYTES 65536

#define XML_ROOT(names)                                                                            \
	"(?s)\\A\\s*(?><\\?.*?\\?>\\s*|<!--.*?-->\\s*|<!doctype[^>]*>\\s*)*+<(" names ")[\\s>]"
#define JSON_WITH(pattern) "(?s)\\A\\s*\\{.*" pattern
#define FORMAT(...) (&(const struct format){__VA_ARGS__})

#define AS_CSV "save the sheet as CSV"
#define AS_LIST "list its links in a CSV file"
#define AS_GRAPHML "export it as GraphML"
#define UNPACK "unpack it first"
#define OSPF_DUMP "use FRR's 'show ip ospf database router json'"

const struct format format_repetita_demands = {"REPETITA demands", "^\\h*DEMANDS\\h+\\d+\\h*$",
                                               ".demands"};

/* The first that fits counts. A signature decides before any extension does, since files get
 * renamed and come through pipes. */
static const struct format *const formats[] = {
	FORMAT("a draw.io drawing", XML_ROOT("mxfile|mxGraphModel"), ".drawio", .advice = AS_LIST),
	FORMAT("GEXF", XML_ROOT("gexf"), ".gexf", .advice = AS_GRAPHML),
	FORMAT("XGMML", XML_ROOT("graph"), ".xgmml", .advice = AS_GRAPHML),
	FORMAT("an EVE-NG lab", XML_ROOT("lab"), ".unl", .advice = AS_LIST),
	FORMAT("an XML spreadsheet", XML_ROOT("Workbook|office:document"), .advice = AS_CSV),
	FORMAT("an SVG picture", XML_ROOT("svg"), .advice = AS_LIST),
	FORMAT("a web page", XML_ROOT("html"), .advice = "download the raw file"),
	FORMAT("an SNDlib model or solution",
               XML_ROOT("model|solution") "[^>]*sndlib|\\A\\s*\\?SNDlib.*type:\\h*(model|solution)",
               .advice = "use the network file"),
	FORMAT("SNDlib XML", XML_ROOT("network") ".*(sndlib|<networkStructure)", NULL,
               read_sndlib_xml, .has_demands = true),
	FORMAT("GraphML", "\\A\\s*<[?!a-z]", ".graphml", read_graphml),

	FORMAT("an OSPF database",
               JSON_WITH("\"(routerLinkStates|Router Link States|networkLinkStates)\""), NULL,
               read_ospf),
	FORMAT("an OSPFv3 database", JSON_WITH("\"areaScopedLinkStateDb\""), .advice = OSPF_DUMP),
	FORMAT("a GNS3 project", JSON_WITH("\"project_id\".*\"topology\"\\s*:\\s*\\{"), ".gns3",
               .advice = AS_LIST),
	FORMAT("Cytoscape JSON",
               JSON_WITH("\"elements\"\\s*:\\s*[\\[{]\\s*(\"nodes\"|\\{\\s*\"(data|group)\")"),
               ".cyjs", .advice = AS_GRAPHML),
	FORMAT("a GNPy optical network",
               JSON_WITH("\"elements\".*\"type\"\\s*:\\s*\"(Transceiver|Roadm)\""),
               .advice = AS_LIST),
	FORMAT("GeoJSON", "\\A\\s*\\{\\s*\"type\"\\s*:\\s*\"FeatureCollection\"", ".geojson",
               .advice = AS_LIST),
	FORMAT("an answer of NetBox's or Nautobot's API",
               JSON_WITH("\"results\".*\"(a_terminations|termination_a\\w*)\""),
               .advice = "export the cables as CSV"),
	FORMAT("a mesh daemon's own dump",
               "^Table: (Links|Topology)\\h*$|" JSON_WITH("\"lastHopIP\""),
               .advice = "export it as a NetJSON NetworkGraph"),
	FORMAT("NetJSON other than a NetworkGraph",
               "\\A\\s*\\{\\s*\"type\"\\s*:\\s*\"(Device(Configuration|Monitoring)|NetworkRoutes)\"",
               .advice = "it has no links"),
	/* Braid's own keys between braces are YAML too, and are what a script writes most easily.
         */
	FORMAT("Braid's YAML",
               "(?s)\\A(?!.*\"(nodes|source)\")\\s*\\{.*\\b(routers|links|segments)\"?\\s*:", NULL,
               read_yaml),
	FORMAT("JSON", "\\A\\s*\\{", ".json", read_json),

	FORMAT("a bare JSON list", "\\A\\s*\\[\\s*[{\\[]",
               .advice = "put 'nodes' and 'links' in an object"),

	FORMAT("BRITE", "\\A\\s*" BRITE_MARK "\\h*\\(", ".brite", read_brite),
	FORMAT("REPETITA", "^\\h*NODES\\h+\\d+\\h*$", ".graph", read_repetita),
	&format_repetita_demands,
	FORMAT("SNDlib", "^\\h*(\\?SNDlib|NODES\\h*\\(\\h*$)", NULL, read_sndlib_native,
               .has_demands = true),
	FORMAT("a pyNTM model", "^\\h*\"?INTERFACES_TABLE\\b", NULL, read_pyntm,
               .has_demands = true),
	FORMAT("DOT",
               "\\A(?>\\s|(//|#).*|(?s:/\\*.*?\\*/))*+(strict\\s+)?(di)?graph\\b\\s*(\"[^\"]*\"|[^\\s\\[{]*)\\s*\\{",
               ".dot", read_dot),
	FORMAT("GML", "(^|\\h)graph\\s*\\[\\s*(#|\\w+\\s+[^=\\s])", ".gml", read_gml),
	FORMAT("a containerlab template", "(?s)\\A(?=.*^topology:).*\\{\\{-?\\h*(range|if)\\b",
               ".gotmpl", .advice = "render it first"),
	FORMAT("containerlab", "^topology:\\h*(#.*|\\{.*)?$", NULL, read_containerlab),
	FORMAT("a Cisco Modeling Labs topology",
               "(?s)\\A(?=.*^(lab|nodes):).*^\\h+node_definition:", .advice = AS_LIST),
	FORMAT("a netlab topology", "^(nodes|module|provider):",
               .advice = "'netlab create -p clab' makes a containerlab file of it"),
	FORMAT("Braid's YAML", "^\\h*\"?(routers|links|segments)\"?\\h*:\\h*([\\[#]|$)", ".yaml",
               read_yaml),
	FORMAT("Braid's YAML", NULL, ".yml", read_yaml),
	FORMAT("DOT", NULL, ".gv", read_dot),

	FORMAT("a Rocketfuel map", "^-?\\d+ .*-> .*=\\S+ r\\d+\\h*$", ".cch",
               .advice = "use the network's weights.intra"),
	FORMAT("Rocketfuel", "^[^\\s,]+,\\+[^\\s,]+\\h[^\\s]+\\h[\\d.]+\\h*$", ".intra",
               read_rocketfuel, .is_table = true),
	FORMAT("CAIDA's AS relationships", "^\\d+\\|\\d+\\|-1(\\|\\w+)?$",
               .advice = "they are between networks, not routers"),
	FORMAT("Pajek", "^\\*vertices\\h+\\d", .advice = AS_GRAPHML),
	FORMAT("a Matrix Market file", "\\A%%MatrixMarket", .advice = AS_LIST),
	FORMAT("a DIMACS graph", "^p\\h+(edge|sp|max|min|col)\\h+\\d+\\h+\\d+", .advice = AS_LIST),
	FORMAT("a Mermaid diagram", "\\A\\s*(graph|flowchart)\\h+(TD|TB|BT|LR|RL)\\b",
               .advice = AS_LIST),
	FORMAT("a Mininet script", "^\\h*(from|import)\\h+mininet\\b", .advice = AS_LIST),
	FORMAT("an OSPF database as text", "OSPF Router with ID", .advice = OSPF_DUMP),
	FORMAT("one device's list of neighbours",
               "^\\h*(Capability codes:|LLDP neighbors:|Device.ID\\h+Local Int|"
               "Port\\h+Neighbor Device ID\\h|Local Interface\\h+(Parent Interface\\h+)?Chassis Id\\h)",
               .advice =
                       "list the neighbours of all devices in a CSV file, with a column for the device"),
	FORMAT("a router's configuration",
               "(?s)\\A(?=.*^(hostname|frr version)\\h+\\S+$).*^(interface|router)\\h+\\S+",
               .advice = AS_LIST),
	FORMAT("a table", NULL, ".csv", read_csv, .is_table = true),
};

static bool has_signature(const struct text *text, size_t format)
{
	static GRegex *regexes[ARRAY_SIZE(formats)];
	const GRegexCompileFlags flags = G_REGEX_CASELESS | G_REGEX_MULTILINE | G_REGEX_RAW;

	if (!formats[format]->signature)
		return false;
	if (g_once_init_enter(&regexes[format]))
		g_once_init_leave(&regexes[format],
		                  g_regex_new(formats[format]->signature, flags, 0, NULL));
	return g_regex_match_full(regexes[format], text->data,
	                          (gssize)MIN(text->length, SNIFF_BYTES), 0, 0, NULL, NULL);
}

const struct format *detect_format(const char *path, const struct text *text)
{
	const char *extension = strrchr(path, '.') ?: "";

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		if (has_signature(text, i))
			return formats[i];
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		if (formats[i]->extension &&
		    g_ascii_strcasecmp(extension, formats[i]->extension) == 0)
			return formats[i];
	return formats[ARRAY_SIZE(formats) - 1];
}

int detect_refuse(const struct format *format, struct error *err)
{
	if (format == &format_repetita_demands)
		return error_set(err, EINVAL, "expected a topology, but these are demands");
	return error_set(err, EINVAL, "this is %s, which Braid does not read; %s", format->name,
	                 format->advice);
}

static bool starts_with(const void *data, size_t size, const char *magic)
{
	return size >= strlen(magic) && memcmp(data, magic, strlen(magic)) == 0;
}

int detect_binary(const void *data, size_t size, struct error *err)
{
	static const struct {
		const char *magic, *holds;
		struct format format;
	} kinds[] = {
		{"PK\3\4", "xl/", {"an Excel workbook", .advice = AS_CSV}},
		{"PK\3\4",
	         "opendocument.spreadsheet",
	         {"an OpenDocument spreadsheet", .advice = AS_CSV}},
		{"PK\3\4", "visio/", {"a Visio drawing", .advice = AS_LIST}},
		{"PK\3\4", "", {"a ZIP archive", .advice = UNPACK}},
		{"\xd0\xcf\x11\xe0", "", {"an old Excel or Visio file", .advice = AS_CSV}},
		{"\x1f\x8b", "", {"a gzip file", .advice = UNPACK}},
		{"BZh", "1AY&SY", {"a bzip2 file", .advice = UNPACK}},
		{"\3757zXZ", "", {"an xz file", .advice = UNPACK}},
		{"\x28\xb5\x2f\xfd", "", {"a Zstandard file", .advice = UNPACK}},
		{"\xd4\xc3\xb2\xa1", "", {"a pcap capture", .advice = AS_LIST}},
		{"\xa1\xb2\xc3\xd4", "", {"a pcap capture", .advice = AS_LIST}},
		{"\x4d\x3c\xb2\xa1", "", {"a pcap capture", .advice = AS_LIST}},
		{"\n\r\r\n", "\x3c\x2b", {"a pcapng capture", .advice = AS_LIST}},
		{"%PDF-", "", {"a PDF document", .advice = AS_LIST}},
		{"\x89PNG", "", {"a PNG picture", .advice = AS_LIST}},
		{"\xff\xd8\xff", "", {"a JPEG picture", .advice = AS_LIST}},
		{"SQLite format 3", "", {"an SQLite database", .advice = AS_LIST}},
	};

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (starts_with(data, size, kinds[i].magic) &&
		    memmem(data, size, kinds[i].holds, strlen(kinds[i].holds)))
			return detect_refuse(&kinds[i].format, err);
	return 0;
}
