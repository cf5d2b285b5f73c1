# A Homebrew formula, for a tap of your own. couch-fti is not published, so it installs the tarball of `npm pack`,
# which must lie beside this file. docs/deploying.md has the steps.
class CouchFti < Formula
  desc "Full-text search for CouchDB"
  url "file://#{File.dirname(__FILE__)}/couch-fti-0.1.0.tgz"
  license "Apache-2.0"

  depends_on "node@24"

  uses_from_macos "python" => :build

  def install
    # isolated-vm has no binary for Intel Macs, so its install script compiles one.
    system "npm", "install", *std_npm_args(ignore_scripts: false)
    # node@24 is not linked into the PATH.
    (bin/"couch-fti").write_env_script libexec/"bin/couch-fti", PATH: "#{Formula["node@24"].opt_bin}:$PATH"
    # It will hold a password.
    chmod 0600, "conf/couch-fti.ini"
    etc.install "conf/couch-fti.ini"
  end

  def post_install
    (var/"couch-fti").mkpath
  end

  service do
    run [opt_bin/"couch-fti", "serve", "--config", etc/"couch-fti.ini"]
    keep_alive successful_exit: false
    working_dir var/"couch-fti"
    log_path var/"log/couch-fti.log"
    error_log_path var/"log/couch-fti.log"
  end

  test do
    port = free_port
    pid = spawn bin/"couch-fti", "serve", "--port", port.to_s, "--dir", testpath/"indexes"
    assert_match '"ok"', shell_output("curl --silent --retry 10 --retry-connrefused http://localhost:#{port}/_up")
  ensure
    Process.kill("TERM", pid) if pid
  end
end
