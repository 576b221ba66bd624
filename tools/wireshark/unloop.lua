-- SPDX-License-Identifier: GPL-2.0
--
-- Wireshark dissector for unloop's tags, probes and hellos, as drawn in
-- Documentation/dev/wire.md. Load it with -X lua_script:unloop.lua.
--
-- Wireshark lets no script claim an IP option or a kind of tunnel, so those tags
-- are found afterwards, by visiting each IP header that it has dissected.
--
-- luacheck: read globals Proto ProtoField ProtoExpert Pref Field DissectorTable
-- luacheck: read globals base expert Dissector register_postdissector

local VERSION = 1
local HELLO_PORT, PROBE_PORT, PEER_PORT = 61158, 61159, 61161
local IPV4_OPTION, IPV6_OPTION = 158, 0x3e
local COMPACT4, COMPACT6 = 0x88b5, 0x88b6
local OPTION_LEN, LONG_OPTION_LEN = 8, 32
local FALLBACK = 7 -- the pinned bit and the era together
local SPENT = 0x400 -- above its count of hops
local HELLO, AHEAD, TRIAL = 1, 5, 6
local PROBE_LEN, AHEAD_LEN = 12, 36
local HELLO_LEN, AREA_LEN, MAC_LEN = 48, 32, 16
local TYPES = { "Hello", "Probe", "Echo", "Resigned", "Tag sent ahead", "Trial", "Trial echo", "Loop" }
local HELLO_FLAGS = {
	"signed", "solicit", "starting", "goodbye", "drain", "holding", "needed", "cold",
}

local unloop = Proto("unloop", "unloop")
local tags = Proto("unloop_tag", "unloop tag")
local compact = Proto("unloop_compact", "unloop compact frame")

local f = {
	version = ProtoField.uint8("unloop.version", "Version"),
	type = ProtoField.uint8("unloop.type", "Type", base.DEC, TYPES),
	sequence = ProtoField.uint32("unloop.sequence", "Sequence"),
	port = ProtoField.uint16("unloop.probe.port", "Sender's port", base.DEC, nil, 0x01ff),
	reports = ProtoField.bool("unloop.probe.reports", "Reports what it hears", 16, nil, 0x8000),
	deaf = ProtoField.bool("unloop.probe.deaf", "Hears nothing", 16, nil, 0x4000),
	heard = ProtoField.uint16("unloop.probe.heard", "Times heard", base.DEC, nil, 0x3e00),
	ttl = ProtoField.uint8("unloop.ahead.ttl", "The packet's TTL"),
	label = ProtoField.uint32("unloop.ahead.label", "The packet's flow label or ports", base.HEX),
	cookie = ProtoField.uint32("unloop.probe.cookie", "Cookie", base.HEX),
	flags = ProtoField.uint8("unloop.hello.flags", "Flags", base.HEX),
	areas = ProtoField.uint8("unloop.hello.areas", "Areas"),
	session = ProtoField.uint64("unloop.hello.session", "Session", base.HEX),
	challenge = ProtoField.uint64("unloop.hello.challenge", "Challenge", base.HEX),
	echo = ProtoField.uint64("unloop.hello.echo", "Echo", base.HEX),
	fingerprint = ProtoField.uint64("unloop.hello.fingerprint", "Fingerprint", base.HEX),
	scheme = ProtoField.string("unloop.hello.scheme", "Scheme"),
	mac = ProtoField.bytes("unloop.hello.mac", "HMAC"),
	key = ProtoField.uint64("unloop.area.key", "Key", base.HEX),
	newest = ProtoField.uint64("unloop.area.newest", "Newest view", base.HEX),
	base = ProtoField.uint64("unloop.area.base", "Base view", base.HEX),
	calm = ProtoField.uint16("unloop.area.calm", "Calm"),
	reach = ProtoField.uint16("unloop.area.reach", "Reach"),
	features = ProtoField.uint32("unloop.area.features", "Features", base.HEX),
	fallback = ProtoField.bool("unloop.area.fallback", "Understands the fallback tag", 32, nil, 4),
	no_room = ProtoField.bool("unloop.area.no_room", "Understands tags that need no room", 32, nil, 2),
}
for i, name in ipairs(HELLO_FLAGS) do
	f[name] = ProtoField.bool("unloop.hello." .. name, name, 8, nil, 2 ^ (i - 1))
end

local t = {
	encoding = ProtoField.string("unloop_tag.encoding", "Encoding"),
	version = ProtoField.uint8("unloop_tag.version", "Version"),
	pinned = ProtoField.bool("unloop_tag.pinned", "Pinned"),
	era = ProtoField.uint8("unloop_tag.era", "Era"),
	bindx = ProtoField.uint16("unloop_tag.bindx", "Blacklist index"),
	notvia = ProtoField.uint16("unloop_tag.notvia", "Not-via address"),
	view = ProtoField.uint16("unloop_tag.view", "View", base.HEX),
	mixed = ProtoField.uint16("unloop_tag.mixed", "View XOR index", base.HEX),
	avoided = ProtoField.bool("unloop_tag.avoided", "Goes round an avoided link"),
	fallback = ProtoField.bool("unloop_tag.fallback", "Follows the kernels' routes"),
	hops = ProtoField.uint16("unloop_tag.hops", "Hops since the fallback"),
	mark = ProtoField.uint16("unloop_tag.mark", "Router's mark", base.HEX),
	spent = ProtoField.bool("unloop_tag.spent", "Was steered in vain"),
	steers = ProtoField.uint8("unloop_tag.steers", "Times steered"),
	exit = ProtoField.uint16("unloop_tag.exit", "Exit", base.HEX),
	explicit = ProtoField.bool("unloop_tag.explicit", "Explicit blacklist"),
	arc = ProtoField.uint16("unloop_tag.arc", "Blacklisted arc"),
}

local bad_message = ProtoExpert.new("unloop.bad", "Unreadable message",
	expert.group.MALFORMED, expert.severity.WARN)
local bad_tag = ProtoExpert.new("unloop_tag.bad", "Unreadable tag",
	expert.group.MALFORMED, expert.severity.WARN)

unloop.fields, unloop.experts = f, { bad_message }
tags.fields, tags.experts = t, { bad_tag }
tags.prefs.range4 = Pref.string("IPv4 notvia-range", "198.19.0.0/16", "As in unloop.conf")
tags.prefs.range6 = Pref.string("IPv6 notvia-range", "fd75:6e6c:6f6f::/112", "As in unloop.conf")

---@param tvb TvbRange
---@param tree TreeItem
---@param at integer
---@param layout {[1]: ProtoField, [2]: integer}[] each field with its length
local function add_fields(tvb, tree, at, layout)
	for _, field in ipairs(layout) do
		tree:add(field[1], tvb(at, field[2]))
		at = at + field[2]
	end
end

---@param tvb Tvb
---@param tree TreeItem
---@return string? summary nil if the length is wrong
local function dissect_hello(tvb, tree)
	if tvb:len() < HELLO_LEN then
		return nil
	end
	local body = HELLO_LEN + tvb(3, 1):uint() * AREA_LEN
	local signed = tvb(2, 1):bitfield(7) == 1
	if tvb:len() ~= body + (signed and MAC_LEN or 0) then
		return nil
	end

	local summary = tvb(40, 8):string():match("^%w*")
	local flags = tree:add(f.flags, tvb(2, 1))
	for i, name in ipairs(HELLO_FLAGS) do
		flags:add(f[name], tvb(2, 1))
		summary = summary .. (tvb(2, 1):bitfield(8 - i) == 1 and " " .. name or "")
	end
	add_fields(tvb, tree, 3, {
		{ f.areas, 1 }, { f.sequence, 4 }, { f.session, 8 }, { f.challenge, 8 },
		{ f.echo, 8 }, { f.fingerprint, 8 }, { f.scheme, 8 },
	})
	for at = HELLO_LEN, body - 1, AREA_LEN do
		local area = tree:add(tvb(at, AREA_LEN), "Area")
		add_fields(tvb, area, at, {
			{ f.key, 8 }, { f.newest, 8 }, { f.base, 8 }, { f.calm, 2 }, { f.reach, 2 },
		})
		local features = area:add(f.features, tvb(at + 28, 4))
		features:add(f.fallback, tvb(at + 28, 4))
		features:add(f.no_room, tvb(at + 28, 4))
		summary = summary .. string.format(" view=0x%04x", tvb(at + 14, 2):uint())
	end
	if signed then
		tree:add(f.mac, tvb(body, MAC_LEN))
	end
	return summary
end

---@param tvb Tvb
---@param tree TreeItem
---@return string? summary nil if the length is wrong
local function dissect_probe(tvb, tree)
	if tvb:len() < PROBE_LEN or (tvb:len() > PROBE_LEN and tvb(1, 1):uint() ~= TRIAL) then
		return nil
	end
	tree:add(f.reports, tvb(2, 2))
	if tvb(2, 1):bitfield(0) == 1 then
		tree:add(f.deaf, tvb(2, 2))
		tree:add(f.heard, tvb(2, 2))
	end
	add_fields(tvb, tree, 2, { { f.port, 2 }, { f.cookie, 4 }, { f.sequence, 4 } })
	return "sequence=" .. tvb(8, 4):uint()
end

---@class Tag
---@field encoding string
---@field flags TvbRange the byte that holds the pinned bit and the era
---@field pinned_at integer counting from the byte's highest bit
---@field index_name "bindx"|"notvia"
---@field index integer? nil where the view has it mixed in
---@field index_range TvbRange
---@field view TvbRange

---@param tag Tag
---@param tree TreeItem
---@param pinfo Pinfo
local function show_tag(tag, tree, pinfo)
	local pinned = tag.flags:bitfield(tag.pinned_at) == 1
	local era = tag.flags:bitfield(tag.pinned_at + 1, 2)
	local stage = tag.flags:bitfield(tag.pinned_at, 3)
	local remark = pinned and " pinned" or (stage == 1 or stage == 2) and " avoided" or stage == 3 and " tied" or ""
	local summary

	tree:add(t.encoding, tag.encoding):set_generated()
	tree:add(t.pinned, tag.flags, pinned)
	tree:add(t.era, tag.flags, era)
	tree:add(t.avoided, tag.flags, stage == 1 or stage == 2)
	tree:add(t.fallback, tag.flags, stage == FALLBACK)
	if stage == FALLBACK then
		local hops = (tag.index or 0) % SPENT

		tree:add(t.hops, tag.index_range, hops)
		tree:add(t.spent, tag.index_range, (tag.index or 0) >= SPENT)
		tree:add(t.mark, tag.view)
		summary = string.format("fallback hops=%d mark=0x%04x", hops, tag.view:uint())
	elseif not tag.index then
		tree:add(t.mixed, tag.view)
		summary = string.format("view^%s=0x%04x era=%d%s", tag.index_name, tag.view:uint(), era, remark)
	else
		tree:add(t[tag.index_name], tag.index_range, tag.index)
		tree:add(t.view, tag.view)
		summary = string.format("view=0x%04x era=%d %s=%d%s", tag.view:uint(), era, tag.index_name,
			tag.index, remark)
	end
	tree:append_text(", " .. summary)
	pinfo.cols.info:append(" [unloop " .. summary .. "]")
end

---@param list TvbRange
---@return boolean
local function is_steered(list)
	return list(18, 2):uint() == 0 and list(21, 1):bitfield(6, 2) ~= 0
end

---@param list TvbRange
---@param tree TreeItem
---@param explicit boolean whether its arcs count
local function show_list(list, tree, explicit)
	if is_steered(list) then
		tree:add(t.steers, list(21, 1), list(21, 1):bitfield(6, 2))
		tree:add(t.exit, list(22, 2))
	end
	for at = 0, not explicit and -1 or is_steered(list) and 16 or 22, 2 do
		if list(at, 2):uint() ~= 0 then
			tree:add(t.arc, list(at, 2), list(at, 2):uint() - 1)
		end
	end
end

---@param option TvbRange from the start of its eight bytes to the end of the capture
---@param len integer what it claims
---@param root TreeItem
---@param pinfo Pinfo
local function dissect_option(option, len, root, pinfo)
	local tree = root:add(tags, option(0, math.min(math.max(len, 2), option:len())))

	if (len ~= OPTION_LEN and len ~= LONG_OPTION_LEN) or len > option:len() then
		tree:add_proto_expert_info(bad_tag)
		return
	end
	tree:add(t.version, option(4, 1), option(4, 1):bitfield(0, 2))
	if option(4, 1):bitfield(0, 2) ~= VERSION then
		tree:add_proto_expert_info(bad_tag)
		return
	end
	local tag = {
		encoding = "option", flags = option(4, 1), pinned_at = 2, view = option(6, 2),
		index_name = "bindx", index = option(4, 2):bitfield(5, 11), index_range = option(4, 2),
	}
	local list = len == LONG_OPTION_LEN and option(OPTION_LEN, len - OPTION_LEN)
	local explicit = list and (not is_steered(list) or list(21, 1):bitfield(3) == 1)
	if explicit and option(8, 2):uint() == 0 and option(10, 2):uint() ~= 0 then
		tag.index_name, tag.index, tag.index_range = "notvia", option(10, 2):uint() - 1, option(10, 2)
		explicit = false
	end
	show_tag(tag, tree, pinfo)
	tree:add(t.explicit, option(0, len), explicit)
	if list then
		show_list(list, tree, explicit)
	end
end

---@param flags TvbRange
---@param at integer of the not-via bit
---@return "bindx"|"notvia"
local function index_name(flags, at)
	return flags:bitfield(at) == 1 and "notvia" or "bindx"
end

---@param tvb Tvb
---@param tree TreeItem
---@return string? summary nil if the length or the flags are wrong
local function dissect_ahead(tvb, tree)
	if tvb:len() ~= AHEAD_LEN or tvb(3, 1):bitfield(0, 3) ~= 0 then
		return nil
	end
	tree:add(f.ttl, tvb(2, 1))
	tree:add(f.label, tvb(8, 4))
	return "ttl=" .. tvb(2, 1):uint()
end

---@param tvb Tvb a whole message
---@param root TreeItem
---@param pinfo Pinfo
local function show_tag_sent_ahead(tvb, root, pinfo)
	local tree, flags = root:add(tags, tvb(3)), tvb(3, 1)

	show_tag({
		encoding = "ahead", flags = flags, pinned_at = 5, view = tvb(4, 2),
		index_name = index_name(flags, 4), index = tvb(6, 2):uint(), index_range = tvb(6, 2),
	}, tree, pinfo)
	tree:add(t.explicit, flags, flags:bitfield(3) == 1)
	show_list(tvb(12), tree, true)
end

---@param tvb Tvb
---@param pinfo Pinfo
---@param root TreeItem
function unloop.dissector(tvb, pinfo, root)
	local tree = root:add(unloop, tvb())
	local kind, summary

	if tvb:len() >= 2 then
		add_fields(tvb, tree, 0, { { f.version, 1 }, { f.type, 1 } })
		kind = tvb(0, 1):uint() == VERSION and tvb(1, 1):uint()
	end
	if TYPES[kind] then
		summary = (kind == HELLO and dissect_hello or kind == AHEAD and dissect_ahead or dissect_probe)(tvb, tree)
	end
	if not summary then
		tree:add_proto_expert_info(bad_message)
	end
	pinfo.cols.protocol = "unloop"
	pinfo.cols.info = summary and TYPES[kind] .. " " .. summary or "Unreadable message"
	if summary and kind == AHEAD then
		show_tag_sent_ahead(tvb, root, pinfo)
	end
end

---@param bytes ByteArray
---@param at integer
---@param value integer
local function put16(bytes, at, value)
	bytes:set_index(at, math.floor(value / 256) % 256)
	bytes:set_index(at + 1, value % 256)
end

---@param tvb Tvb a compact frame's payload
---@param v6 boolean
---@return Tvb packet as the next router restores it
local function expand(tvb, v6)
	local bytes, sum = tvb():bytes(), 0

	bytes:set_index(0, (v6 and 0x60 or 0x40) + bytes:get_index(0) % 16)
	if v6 then
		put16(bytes, 4, tvb:reported_len() - 40)
	else
		put16(bytes, 2, tvb:reported_len())
		put16(bytes, 10, 0)
		for at = 0, 18, 2 do
			sum = sum + bytes:get_index(at) * 256 + bytes:get_index(at + 1)
		end
		put16(bytes, 10, 0xfffe - (sum - 1) % 0xffff)
	end
	-- A script cannot say that a capture ended early, and the packet would look malformed.
	bytes:set_size(tvb:reported_len())
	return bytes:tvb(bytes:len() > tvb:len() and "Restored packet, with zeroes for the rest" or "Restored packet")
end

-- A trial is a compact frame with no tag.
---@param tvb Tvb
---@param pinfo Pinfo
---@param root TreeItem
function compact.dissector(tvb, pinfo, root)
	local v6 = pinfo.match_uint == COMPACT6

	if tvb:len() < (v6 and 40 or 20) then
		root:add(tags, tvb()):add_proto_expert_info(bad_tag)
		return
	end
	local flags, view, index = tvb(0, 1), tvb(v6 and 4 or 10, 2), tvb(v6 and 4 or 2, 2)
	local tagged = flags:bitfield(0, 4) ~= 0 or index:uint() ~= 0

	root:add(compact, tvb(0, v6 and 40 or 20))
	local tree = tagged and root:add(tags, tvb(0, v6 and 6 or 12))
	-- A faulty packet makes the next dissector throw, and the tag is still wanted.
	local restored = Dissector.get(v6 and "ipv6" or "ip")
	pcall(restored.call, restored, expand(tvb, v6), pinfo, root)
	if tree then
		show_tag({
			encoding = "compact", flags = flags, pinned_at = 1, view = view,
			index_name = index_name(flags, 0), index = not v6 and index:uint() or nil, index_range = index,
		}, tree, pinfo)
	end
end

---@param range string as in unloop.conf
---@return string hex the digits of its address, but for the last four
local function range_digits(range)
	local address = range:match("^[^/]*")
	---@param text string
	---@return string
	local function groups(text)
		return (text:gsub("[^:]+", function(group)
			return ("000" .. group):sub(-4)
		end):gsub(":", ""))
	end

	if not address:find(":") then
		local a, b = address:match("^(%d+)%.(%d+)%.")
		return a and string.format("%02X%02X", a, b) or ""
	end
	local head, tail = address:match("^(.*)::(.*)$")
	head, tail = groups(head or address), groups(tail or "")
	return (head .. ("0"):rep(32 - #head - #tail) .. tail):sub(1, 28):upper()
end

---@param label TvbRange the identification, or the low 16 bits of the flow label
---@param addresses TvbRange source and destination
---@param range string
---@param root TreeItem
---@param pinfo Pinfo
local function dissect_tunnel(label, addresses, range, root, pinfo)
	local size, digits = addresses:len() / 2, range_digits(range)

	if addresses(0, size - 2):bytes():tohex() ~= digits or
		addresses(size, size - 2):bytes():tohex() ~= digits then
		return
	end
	local tree, flags, index = root:add(tags, addresses), label(1, 1), addresses(2 * size - 2, 2)
	tree:add(t.version, label(0, 1))
	if label(0, 1):uint() ~= VERSION or flags:bitfield(0, 3) ~= 0 then
		tree:add_proto_expert_info(bad_tag)
		return
	end
	show_tag({
		encoding = "tunnel", flags = flags, pinned_at = 5, view = addresses(size - 2, 2),
		index_name = index_name(flags, 4), index = index:uint(), index_range = index,
	}, tree, pinfo)
	tree:add(t.explicit, flags, flags:bitfield(3) == 1)
end

-- These are at the start of an IPv4 header, and four bytes into an IPv6 one.
local ipv4_headers, ipv6_headers = Field.new("ip.hdr_len"), Field.new("ipv6.plen")

---@param ip TvbRange
---@param root TreeItem
---@param pinfo Pinfo
local function visit_ipv4(ip, root, pinfo)
	if ip:len() >= 20 and ip(9, 1):uint() == 4 then
		dissect_tunnel(ip(4, 2), ip(12, 8), tags.prefs.range4, root, pinfo)
	end
	if ip:len() >= 22 and ip(0, 1):bitfield(4, 4) > 5 and ip(20, 1):uint() == IPV4_OPTION then
		dissect_option(ip(20), ip(21, 1):uint(), root, pinfo)
	end
end

---@param ip TvbRange
---@param root TreeItem
---@param pinfo Pinfo
local function visit_ipv6(ip, root, pinfo)
	if ip:len() >= 40 and ip(6, 1):uint() == 41 then
		dissect_tunnel(ip(2, 2), ip(8, 32), tags.prefs.range6, root, pinfo)
	end
	if ip:len() >= 44 and ip(6, 1):uint() == 0 and ip(42, 1):uint() == IPV6_OPTION then
		dissect_option(ip(40), ip(43, 1):uint() + 4, root, pinfo)
	end
end

---@param _ Tvb
---@param pinfo Pinfo
---@param root TreeItem
function tags.dissector(_, pinfo, root)
	for _, field in ipairs({ ipv4_headers() }) do
		visit_ipv4(field.source(field.offset), root, pinfo)
	end
	for _, field in ipairs({ ipv6_headers() }) do
		visit_ipv6(field.source(field.offset - 4), root, pinfo)
	end
end

DissectorTable.get("udp.port"):add(HELLO_PORT, unloop)
DissectorTable.get("udp.port"):add(PROBE_PORT, unloop)
DissectorTable.get("udp.port"):add(PEER_PORT, unloop)
DissectorTable.get("ethertype"):add(COMPACT4, compact)
DissectorTable.get("ethertype"):add(COMPACT6, compact)
register_postdissector(tags)
