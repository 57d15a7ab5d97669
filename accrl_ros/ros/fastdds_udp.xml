<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS profile: the node receives by UDP alone, and never through shared memory.
     docs/ros.md says why. A locator with no address means every interface. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="accrl_udp" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
