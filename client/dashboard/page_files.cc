#include "client/dashboard/page_files.h"

#ifdef MONOSLAM_PAGE_FOLDER

// The assembler copies a file in at once, where the compiler would need seconds for an array.
#define MONOSLAM_EMBED(name, file)                                                      \
  asm(".pushsection .rodata\n" #name "_begin: .incbin \"" MONOSLAM_PAGE_FOLDER "/" file \
      "\"\n" #name "_end:\n.popsection");                                               \
  extern "C" __attribute__((visibility("hidden"))) const char name##_begin[], name##_end[]

MONOSLAM_EMBED(page_html, "index.html");
MONOSLAM_EMBED(page_script, "main.js");
MONOSLAM_EMBED(page_style, "main.css");
MONOSLAM_EMBED(page_icon, "icon.svg");

#endif

namespace monoslam {

std::vector<PageFile> PageFiles() {
#ifdef MONOSLAM_PAGE_FOLDER
  return {
      {"/", "text/html; charset=utf-8", {page_html_begin, page_html_end}},
      {R"(/main\.js)", "text/javascript; charset=utf-8", {page_script_begin, page_script_end}},
      {R"(/main\.css)", "text/css; charset=utf-8", {page_style_begin, page_style_end}},
      {R"(/icon\.svg)", "image/svg+xml", {page_icon_begin, page_icon_end}},
  };
#else
  return {};
#endif
}

}  // namespace monoslam
