{% macro run(text, bold=false) %}
<w:r>{% if bold %}<w:rPr><w:b/></w:rPr>{% endif %}{% for line in text | lines %}{% if not loop.first %}<w:br/>{% endif %}<w:t xml:space="preserve">{{ line }}</w:t>{% endfor %}</w:r>
{% endmacro %}
{% macro paragraph(text, style="Normal", lead="", keep=false, new_page=false) %}
<w:p><w:pPr><w:pStyle w:val="{{ style }}"/>{% if keep %}<w:keepNext/>{% endif %}{% if new_page %}<w:pageBreakBefore/>{% endif %}</w:pPr>{% if lead %}{{ run(lead ~ " ", true) }}{% endif %}{{ run(text) }}</w:p>
{% endmacro %}
{# The number is a field, which Word renumbers and can cross-refer to. #}
{% macro caption(block, keep) %}
{% set series = block.label.rstrip("0123456789") %}
<w:p><w:pPr><w:pStyle w:val="Caption"/>{% if keep %}<w:keepNext/>{% endif %}</w:pPr>{{ run(series, true) }}
<w:fldSimple w:instr=" SEQ {{ series.strip().replace(' ', '_') }} \* ARABIC ">{{ run(block.label.removeprefix(series), true) }}</w:fldSimple>
{{ run(". ", true) }}{{ run(block.caption) }}</w:p>
{% endmacro %}
{# Word may ignore a table's grid, so each cell states the width of the columns that it spans. #}
{% macro cell(text, style, columns, keep=false) %}
<w:tc><w:tcPr><w:tcW w:w="{{ columns | sum }}" w:type="dxa"/>{% if columns | length > 1 %}<w:gridSpan w:val="{{ columns | length }}"/>{% endif %}</w:tcPr>{{ paragraph(text, style, keep=keep) }}</w:tc>
{% endmacro %}
{% macro table(block) %}
{% set grid = widths(block) %}
{{ caption(block, true) }}
<w:tbl>
<w:tblPr><w:tblStyle w:val="Results"/><w:tblW w:w="5000" w:type="pct"/></w:tblPr>
<w:tblGrid>{% for width in grid %}<w:gridCol w:w="{{ width }}"/>{% endfor %}</w:tblGrid>
{% if block.above %}
<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>
{% for name, span in block.spans %}
{% set first = block.spans[:loop.index0] | sum(attribute=1) %}
{{ cell(name, "TableHeading", grid[first:first + span]) }}
{% endfor %}
</w:tr>
{% endif %}
<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>{% for name in block.header %}{{ cell(name, "TableHeading", [grid[loop.index0]]) }}{% endfor %}</w:tr>
{% for row in block.rows %}
{% set keep = block.rows | length < 16 and (block.footnote or not loop.last) %}
<w:tr><w:trPr><w:cantSplit/></w:trPr>
{% if row | length == 1 %}{{ cell(row[0], "TableHeading", grid) }}
{% else %}{% for text in row %}{{ cell(text, "TableText", [grid[loop.index0]], keep) }}{% endfor %}{% endif %}
</w:tr>
{% endfor %}
</w:tbl>
{{ paragraph(block.footnote, "Note") }}
{% endmacro %}
{% macro figure(block) %}
{% set picture = draw(block) %}
{% if picture.failure %}
{{ paragraph(picture.failure, "Note", block.label ~ ". Figure not drawn: " ~ block.alt ~ ".") }}
{% else %}
{% for number, width, height in embed(picture, block.label == "Figure 1") %}
<w:p><w:pPr><w:pStyle w:val="Figure"/>{% if loop.last %}<w:keepNext/>{% endif %}</w:pPr><w:r><w:drawing><wp:inline>
<wp:extent cx="{{ width }}" cy="{{ height }}"/>
<wp:docPr id="{{ number }}" name="{{ block.label }}" descr="{{ block.alt }}"/>
<wp:cNvGraphicFramePr><a:graphicFrameLocks noChangeAspect="1"/></wp:cNvGraphicFramePr>
<a:graphic><a:graphicData uri="http://schemas.openxmlformats.org/drawingml/2006/picture"><pic:pic>
<pic:nvPicPr><pic:cNvPr id="{{ number }}" name="image{{ number }}.png"/><pic:cNvPicPr/></pic:nvPicPr>
<pic:blipFill><a:blip r:embed="image{{ number }}"/><a:stretch><a:fillRect/></a:stretch></pic:blipFill>
<pic:spPr><a:xfrm><a:off x="0" y="0"/><a:ext cx="{{ width }}" cy="{{ height }}"/></a:xfrm><a:prstGeom prst="rect"><a:avLst/></a:prstGeom></pic:spPr>
</pic:pic></a:graphicData></a:graphic>
</wp:inline></w:drawing></w:r></w:p>
{% endfor %}
{{ caption(block, false) }}
{% endif %}
{% endmacro %}
<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<w:document xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"
 xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"
 xmlns:wp="http://schemas.openxmlformats.org/drawingml/2006/wordprocessingDrawing"
 xmlns:a="http://schemas.openxmlformats.org/drawingml/2006/main"
 xmlns:pic="http://schemas.openxmlformats.org/drawingml/2006/picture">
<w:body>
{{ paragraph(title, "Title") }}
{{ paragraph(subject, "Subtitle") }}
{% if origin %}{{ paragraph(origin.text) }}{% endif %}
{% if questions %}
{{ paragraph("Open questions", "Heading1") }}
{{ paragraph(doubt) }}
{% for question in questions %}{{ paragraph(question, lead="Question " ~ loop.index ~ ".") }}{% endfor %}
{% endif %}
{% for section in sections %}
{{ paragraph(section.title, "Heading1", new_page=loop.index == 2) }}
{% for block in section.blocks %}
{% if block is string %}{{ paragraph(block) }}
{% elif block is a "HeadingBlock" %}{{ paragraph(block.text, "Heading2") }}
{% elif block is a "TableBlock" %}{{ table(block) }}
{% elif block is a "CodeBlock" %}{{ paragraph(block.text, "Code") }}
{% elif block is a "QuotationBlock" %}
{% for part in block.text.split("\n\n") %}{{ paragraph(part) }}{% endfor %}
{% if block.references %}{{ paragraph("References", "Heading2") }}{% endif %}
{% for work in block.references %}{{ paragraph(work, "Bibliography") }}{% endfor %}
{% else %}{{ figure(block) }}
{% endif %}
{% endfor %}
{% for one in section.skipped %}{{ paragraph(one.reason, "Note", "Skipped: " ~ one.part ~ ".") }}{% endfor %}
{% for note, warning in section.notes.items() %}{{ paragraph(note, "Note", "Warning." if warning else "Note.") }}{% endfor %}
{% if loop.first %}{% for _, title, text in trouble %}{{ paragraph(text, "Note", "Under “" ~ title ~ "”:") }}{% endfor %}{% endif %}
{% endfor %}
<w:sectPr><w:pgSz w:w="11906" w:h="16838"/><w:pgMar w:top="1134" w:right="1134" w:bottom="1134" w:left="1134" w:header="567" w:footer="567" w:gutter="0"/></w:sectPr>
</w:body>
</w:document>
