#pragma once

#include <gtest/gtest.h>

#include <clocale>
#include <cstdlib>
#include <locale>

#include "tests/support/scratch_folder.h"

namespace monoslam {

// While it lives, this process and its children are in a German locale, where 1234.5 is 1.234,5.
// The locale is compiled on the spot, since few machines have it installed.
class CommaLocale {
 public:
  CommaLocale() {
    const std::string command = "localedef -i de_DE -f ISO-8859-1 '" + folder_ / "de_DE" + "'";
    EXPECT_EQ(std::system(command.c_str()), 0) << "needs the package `locales`";
    setenv("LOCPATH", folder_.path().c_str(), 1);
    setenv("LC_ALL", "de_DE", 1);
    std::locale::global(std::locale(""));
    EXPECT_STREQ(std::localeconv()->decimal_point, ",");
  }
  ~CommaLocale() {
    std::locale::global(std::locale::classic());
    unsetenv("LC_ALL");
    unsetenv("LOCPATH");
  }

 private:
  ScratchFolder folder_;
};

}  // namespace monoslam
