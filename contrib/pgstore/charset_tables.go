package pgstore

import "golang.org/x/text/encoding/charmap"

// byteTable has the character for each byte, or U+FFFD where there is none.
type byteTable [256]rune

// byteTables has each of PostgreSQL's encodings with one byte to a character, but
// for SQL_ASCII, which defines no characters.
var byteTables = map[charset]*byteTable{
	"ISO_8859_5": withControls(charmap.ISO8859_5),
	"ISO_8859_6": withControls(charmap.ISO8859_6),
	"ISO_8859_7": withControls(charmap.ISO8859_7),
	"ISO_8859_8": withControls(charmap.ISO8859_8),
	"KOI8R":      tableOf(charmap.KOI8R),
	"KOI8U":      koi8u(),
	"LATIN1":     withControls(charmap.ISO8859_1),
	"LATIN2":     withControls(charmap.ISO8859_2),
	"LATIN3":     withControls(charmap.ISO8859_3),
	"LATIN4":     withControls(charmap.ISO8859_4),
	"LATIN5":     withControls(charmap.ISO8859_9),
	"LATIN6":     withControls(charmap.ISO8859_10),
	"LATIN7":     withControls(charmap.ISO8859_13),
	"LATIN8":     withControls(charmap.ISO8859_14),
	"LATIN9":     withControls(charmap.ISO8859_15),
	"LATIN10":    withControls(charmap.ISO8859_16),
	"WIN866":     tableOf(charmap.CodePage866),
	"WIN874":     tableOf(charmap.Windows874),
	"WIN1250":    tableOf(charmap.Windows1250),
	"WIN1251":    tableOf(charmap.Windows1251),
	"WIN1252":    tableOf(charmap.Windows1252),
	"WIN1253":    tableOf(charmap.Windows1253),
	"WIN1254":    tableOf(charmap.Windows1254),
	"WIN1255":    tableOf(charmap.Windows1255),
	"WIN1256":    tableOf(charmap.Windows1256),
	"WIN1257":    tableOf(charmap.Windows1257),
	"WIN1258":    tableOf(charmap.Windows1258),
}

func tableOf(characters *charmap.Charmap) *byteTable {
	var table byteTable
	for b := range table {
		table[b] = characters.DecodeByte(byte(b))
	}
	return &table
}

// withControls adds the control characters, which PostgreSQL has in every part of ISO 8859.
func withControls(characters *charmap.Charmap) *byteTable {
	table := tableOf(characters)
	for control := rune(0x80); control < 0xa0; control++ {
		table[control] = control
	}
	return table
}

// koi8u is PostgreSQL's variant, with two line-drawing characters where browsers have letters.
func koi8u() *byteTable {
	table := tableOf(charmap.KOI8U)
	table[0xae], table[0xbe] = '╝', '╬'
	return table
}
